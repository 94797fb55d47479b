// The list of objects, and what can be said of one on this frame.
import { edit } from "./api.js";
import { button, css, element, make } from "./dom.js";
import { frameToEdit, shown } from "./picture.js";
import { letterAt, moodOf, say, store, thingOf, update, watch } from "./store.js";

const WORDS = { "": "", sure: "", doubtful: "doubtful", absent: "not in view", lost: "lost" };
const list = element("objects");
/** @type {Map<number, HTMLLIElement>} Rows are kept, so that typing and clicks outlast an update. */
const rows = new Map();
let inView = 0;

export function addObject() {
  // An edit that is still on its way has taken its id already.
  let id = 1;
  while (thingOf(id) || store.pending.includes(id)) id++;
  edit("new object", { kind: "add", id, name: `object ${id}` });
  update({ selected: id, swapping: false, tool: store.tool === "choose" ? "click" : store.tool });
}

/** @param {number} id */
export async function choose(id) {
  if (!store.swapping) return update({ selected: id });
  const [frame, other] = [frameToEdit(), store.selected];
  update({ swapping: false });
  if (frame !== null && id !== other && (await edit("swap", { kind: "swap", frame, id: other, other: id })))
    say(`Swapped ${thingOf(other)?.name} and ${thingOf(id)?.name} from frame ${frame} on`);
}

/** @param {number} step */
export function chooseNext(step) {
  const { objects } = store.project;
  const thing = objects.at((objects.findIndex(({ id }) => id === store.selected) + step) % objects.length);
  if (thing) update({ selected: thing.id });
}

export const rename = () => rows.get(store.selected)?.querySelector("input")?.focus();

/** @param {number} id */
function nameField(id) {
  const input = Object.assign(make("input"), {
    maxLength: 200,
    ariaLabel: `Name of object ${id}`,
    title: "Click to rename (R)",
  });
  input.onmousedown = (event) => {
    if (document.activeElement === input) return;
    event.preventDefault(); // Else the caret would undo the selection.
    if (!store.swapping) input.focus();
  };
  input.onfocus = () => input.select();
  input.onkeydown = ({ key }) => {
    if (key === "Escape") input.value = thingOf(id)?.name ?? "";
  };
  input.onblur = () => {
    if (input.value.trim() && input.value !== thingOf(id)?.name)
      edit("new name", { kind: "rename", id, name: input.value });
    else update({});
  };
  return input;
}

/** @param {import("./store.js").Thing} thing */
function row({ id, colour }) {
  const item = make("li");
  const swatch = make("span", `${id}`, "swatch");
  const remove = Object.assign(make("button", "×", "quiet"), {
    title: "Remove this object",
    ariaLabel: `Remove object ${id}`,
  });
  swatch.style.background = css(colour);
  item.onclick = () => choose(id);
  remove.onclick = async (event) => {
    event.stopPropagation();
    const name = thingOf(id)?.name;
    // The second half of a double click would fall on the next row.
    if (event.detail <= 1 && (await edit("removal", { kind: "remove", id })))
      say(`Removed ${name}. Ctrl-Z brings it back.`);
  };
  item.append(swatch, nameField(id), make("span", "", "status"), remove);
  return item;
}

/** @param {import("./store.js").Thing} thing */
function wordFor({ id, prompts }) {
  const word = WORDS[moodOf(letterAt(id, shown.frame))];
  const latest = prompts.filter(({ frame }) => frame <= shown.frame).at(-1);
  if (latest?.ends) return "ended";
  if (!prompts.length && !store.timeline.lanes[id]) return "no mark";
  return word || (latest?.frame === shown.frame ? "marked" : "");
}

function show() {
  const { objects } = store.project;
  const chosen = thingOf(store.selected);
  const nearest = (objects.filter(({ id }) => id < store.selected).at(-1) ?? objects[0])?.id ?? 1;
  if (!chosen && !store.pending.length && store.selected !== nearest) return update({ selected: nearest });
  for (const [id, item] of rows) if (!thingOf(id) && rows.delete(id)) item.remove();
  objects.forEach((thing, place) => {
    const item = rows.get(thing.id) ?? list.insertBefore(row(thing), list.children[place] ?? null);
    const [input, word] = [item.querySelector("input"), wordFor(thing)];
    rows.set(thing.id, item);
    if (input && input !== document.activeElement && !(input.value && store.pending.includes(thing.id)))
      input.value = thing.name;
    item.ariaCurrent = `${thing === chosen}`;
    Object.assign(item.children[2], { textContent: word, className: `status ${word}` });
  });
  if (chosen && inView !== chosen.id) rows.get((inView = chosen.id))?.scrollIntoView({ block: "nearest" });
  const isKnown = !!chosen && (chosen.prompts.length > 0 || chosen.id in store.timeline.lanes);
  button("hide").disabled = button("end").disabled = !isKnown;
  button("unmark").disabled = !chosen?.prompts.some(({ frame }) => frame === shown.frame);
  Object.assign(button("swap"), {
    disabled: !isKnown || objects.length < 2,
    ariaPressed: `${store.swapping}`,
  });
}

export function startObjects() {
  button("add").onclick = addObject;
  button("swap").onclick = () => update({ swapping: !store.swapping && frameToEdit() !== null, notice: "" });
  for (const [kind, what] of [
    ["hide", "'Not in view'"],
    ["unmark", "'Clear marks'"],
    ["end", "'Ends here'"],
  ]) {
    button(kind).onclick = async () => {
      const [frame, id] = [frameToEdit(), store.selected];
      const isFirst = thingOf(id)?.prompts[0]?.frame === frame;
      if (frame === null || !(await edit(what, { kind, frame, id }))) return;
      if (kind === "end") say(`${thingOf(id)?.name} is gone from frame ${frame} on`);
      if (kind === "unmark" && isFirst)
        say(
          `What was tracked from that first mark of ${thingOf(id)?.name} has gone too. Undo brings it back.`,
        );
    };
  }
  watch(show);
}
