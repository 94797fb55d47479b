// Finding animals, and the scale that they are measured by.
import { edit } from "./api.js";
import { button, dialog, element, find } from "./dom.js";
import { goTo, say, store, update } from "./store.js";

/** @type {import("./store.js").Point[]} */
let ends = [];

/** @param {import("./store.js").Point[]} line */
export function askLength(line) {
  ends = line;
  dialog("scaling").showModal();
}

async function setScale() {
  if (await edit("scale", { kind: "ruler", ends, length: find("length", HTMLInputElement).value })) {
    update({ tool: "click" });
    say(`A pixel is ${store.project.scale}`);
  }
}

async function findAnimals() {
  const [count, known] = [
    find("count", HTMLInputElement).valueAsNumber,
    store.project.objects.map(({ id }) => id),
  ];
  update({ task: { words: "Looking for animals…", share: null } });
  const hasWorked = await edit("search", { kind: "find", count });
  update({ task: null });
  const first = store.project.objects.find(({ id }) => !known.includes(id))?.prompts[0];
  if (!hasWorked || !first) return;
  goTo(first.frame);
  say(`Found ${count} on frame ${first.frame}. Check them, and press Track.`);
}

export function startAnimals() {
  button("find").onclick = () => dialog("finding").showModal();
  element("finding-form").onsubmit = findAnimals;
  element("scaling-form").onsubmit = setScale;
}
