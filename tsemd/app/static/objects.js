// The list of objects, and what can be said of one on this frame.
import { edit } from "./api.js";
import { button, css, element, input as field, make } from "./dom.js";
import { frameToEdit, shown } from "./picture.js";
import { firstFrameOf, goTo, letterAt, moodOf, say, store, thingOf, update, watch } from "./store.js";

/** @type {Record<string, string>} */
const WORDS = { "": "", sure: "", doubtful: "doubtful", absent: "not in view", lost: "lost", boxed: "box" };
const MANY = 10; // Objects, from which the list can be filtered.
const list = element("objects");
/** @type {Map<number, HTMLLIElement>} Rows are kept, so that typing and clicks outlast an update. */
const rows = new Map();
let inView = 0;

export function addObject() {
  // An edit that is still on its way has taken its id already.
  let id = 1;
  while (thingOf(id) || store.pending.includes(id) || id === 255) id++;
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
  const ids = [...rows.keys()].filter((id) => !rows.get(id)?.hidden).sort((a, b) => a - b);
  const from = (store.swapping && store.candidate) || store.selected;
  const others = ids.filter((id) => !store.swapping || id !== store.selected);
  const id =
    step > 0
      ? (others.find((one) => one > from) ?? others[0])
      : (others.filter((one) => one < from).at(-1) ?? others.at(-1));
  if (id) update(store.swapping ? { candidate: id } : { selected: id });
}

export const rename = () => rows.get(store.selected)?.querySelector("input")?.focus();

/** @param {number} id */
function nameField(id) {
  const input = Object.assign(make("input"), {
    maxLength: 200,
    ariaLabel: `Name of object ${id}`,
    tabIndex: -1,
  });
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
  item.title = "Double-click to rename (R)";
  item.onclick = ({ detail, target }) => detail < 2 && !(target instanceof HTMLInputElement) && choose(id);
  item.ondblclick = ({ target }) => target instanceof HTMLButtonElement || store.selected !== id || rename();
  const seek = Object.assign(make("button", "→", "quiet"), {
    title: "Go to its first frame",
    ariaLabel: `Go to object ${id}`,
  });
  seek.onclick = () => {
    const thing = thingOf(id);
    goTo((thing && firstFrameOf(thing)) ?? store.frame);
  };
  remove.onclick = async (event) => {
    event.stopPropagation();
    const name = thingOf(id)?.name;
    if (await edit("removal", { kind: "remove", id })) say(`Removed ${name}. Ctrl-Z brings it back.`);
  };
  item.append(swatch, nameField(id), make("span", "", "category"), make("span", "", "status"), seek, remove);
  return item;
}

/** @param {import("./store.js").Thing} thing */
function wordFor({ id, prompts, course }) {
  const word = WORDS[moodOf(letterAt(id, shown.frame))];
  const latest = prompts.filter(({ frame }) => frame <= shown.frame).at(-1);
  if (latest?.ends) return "ended";
  if (!prompts.length && !course && !store.timeline.lanes[id]) return "no mark";
  return word || (latest?.frame === shown.frame ? "marked" : "");
}

function show() {
  const { objects } = store.project;
  const chosen = thingOf(store.selected);
  const nearest = (objects.filter(({ id }) => id < store.selected).at(-1) ?? objects[0])?.id ?? 1;
  if (!chosen && !store.pending.length && store.selected !== nearest) return update({ selected: nearest });
  for (const [id, item] of rows) if (!thingOf(id) && rows.delete(id)) item.remove();
  const [isLong, wanted] = [objects.length >= MANY, field("filter").value.trim().toLowerCase()];
  element("filters").hidden = !isLong;
  element("objects-title").textContent = isLong ? `${objects.length} objects` : "Objects";
  objects.forEach((thing, place) => {
    const item = rows.get(thing.id) ?? list.insertBefore(row(thing), list.children[place] ?? null);
    const [input, word] = [item.querySelector("input"), wordFor(thing)];
    rows.set(thing.id, item);
    if (input && input !== document.activeElement && !(input.value && store.pending.includes(thing.id)))
      input.value = thing.name;
    item.ariaCurrent = `${thing === chosen}`;
    const isHere = shown.tops.has(thing.id);
    const matches = `${thing.id} ${thing.name} ${thing.category}`.toLowerCase().includes(wanted);
    item.hidden = isLong && thing !== chosen && !(matches && (isHere || !field("only-here").checked));
    item.classList.toggle("candidate", store.swapping && thing.id === store.candidate);
    item.children[2].textContent = thing.category;
    Object.assign(item.children[3], { textContent: word, className: `status ${word}` });
    item.children[4].toggleAttribute("hidden", isHere || firstFrameOf(thing) === undefined);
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

/** A name that is being typed outlasts a reload. */
function keepTyping() {
  const key = `${store.project.folder} typing`;
  const [id, name] = JSON.parse(sessionStorage.getItem(key) ?? "[]");
  sessionStorage.removeItem(key);
  if (name?.trim() && thingOf(id)) edit("new name", { kind: "rename", id, name });
  addEventListener("beforeunload", () => {
    for (const [id, item] of rows)
      if (item.querySelector("input:focus"))
        sessionStorage.setItem(key, JSON.stringify([id, item.querySelector("input")?.value]));
  });
}

export function startObjects() {
  button("add").onclick = addObject;
  field("filter").oninput = field("filter").onblur = field("only-here").onchange = () => update({});
  keepTyping();
  button("swap").onclick = () =>
    update({ swapping: !store.swapping && frameToEdit() !== null, candidate: 0, notice: "" });
  for (const [kind, what] of [
    ["hide", "'Not in view'"],
    ["unmark", "'Clear marks'"],
    ["end", "'Ends here'"],
  ]) {
    button(kind).onclick = async () => {
      const [frame, id] = [frameToEdit(), store.selected];
      if (frame === null || !(await edit(what, { kind, frame, id }))) return;
      if (kind === "end") say(`${thingOf(id)?.name} is gone from frame ${frame} on`);
    };
  }
  watch(show);
}
