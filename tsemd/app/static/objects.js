// The list of objects.
import { edit } from "./api.js";
import { button, css, element, find, make } from "./dom.js";
import { letterAt, moodOf, store, update, watch } from "./store.js";

const ROOM_FOR_KEYS = 8;
const list = element("objects");

export function addObject() {
  const taken = new Set(store.project.objects.map(({ id }) => id));
  let id = 1;
  while (taken.has(id)) id++;
  edit({ kind: "add", id, name: `object ${id}` });
  update({ selected: id });
}

/** @param {import("./store.js").Thing} thing */
function row({ id, name, colour }) {
  const item = make("li");
  const swatch = make("span", `${id}`, "swatch");
  const input = Object.assign(make("input"), {
    value: name,
    maxLength: 200,
    ariaLabel: `Name of object ${id}`,
  });
  const remove = Object.assign(make("button", "×", "quiet"), {
    title: "Remove this object",
    ariaLabel: `Remove ${name}`,
  });
  swatch.style.background = css(colour);
  item.onclick = () => update({ selected: id });
  input.onchange = async () => {
    if (!(await edit({ kind: "rename", id, name: input.value }))) input.value = name;
  };
  remove.onclick = (event) => {
    event.stopPropagation();
    edit({ kind: "remove", id });
  };
  item.append(swatch, input, make("span", "", "status"), remove);
  return item;
}

let listed = "";

function show() {
  const { objects } = store.project;
  const chosen = objects.find(({ id }) => id === store.selected);
  if (!chosen && !store.busy && store.selected !== (objects[0]?.id ?? 1))
    return update({ selected: objects[0]?.id ?? 1 });
  const names = JSON.stringify(objects.map(({ id, name }) => [id, name]));
  if (names !== listed) {
    if (objects.length > ROOM_FOR_KEYS && list.children.length <= ROOM_FOR_KEYS)
      find("keys", HTMLDetailsElement).open = false;
    list.replaceChildren(...objects.map(row));
    listed = names;
  }
  objects.forEach(({ id, prompts }, place) => {
    const item = list.children[place];
    const mood = moodOf(letterAt(id, store.frame));
    const marked = prompts.some(({ frame }) => frame === store.frame);
    const word = mood === "absent" ? "not in view" : marked ? "marked" : mood === "doubtful" ? mood : "";
    item.ariaCurrent = `${id === store.selected}`;
    Object.assign(item.children[2], { textContent: word, className: `status ${word}` });
  });
  button("hide").disabled = !chosen?.prompts.length;
  button("unmark").disabled = !chosen?.prompts.some(({ frame }) => frame === store.frame);
}

export function startObjects() {
  button("add").onclick = addObject;
  button("hide").onclick = () => edit({ kind: "hide", frame: store.frame });
  button("unmark").onclick = () => edit({ kind: "unmark", frame: store.frame });
  watch(show);
}
