// The server's warnings, each with the control that settles it.
import { send } from "./api.js";
import { button, element, make } from "./dom.js";
import { openExports } from "./exports.js";
import { store, watch } from "./store.js";
import { askRate } from "./units.js";

/** @type {Record<string, [string, () => unknown]>} */
const CONTROLS = {
  rate: ["Set the frame rate", askRate],
  arena: ["Find animals…", () => button("find").click()],
  export: ["Export…", openExports],
  review: ["Export…", openExports],
};
let listed = "";

/** @param {import("./store.js").Project["notes"][number]} note */
function row({ number, text, control }) {
  const [item, dismiss] = [make("div"), make("button", "Dismiss", "quiet")];
  const [words, settle] = CONTROLS[control ?? ""] ?? [];
  dismiss.onclick = () => send(`dismiss/${number}`);
  const act = Object.assign(make("button", words), { onclick: () => (dismiss.click(), settle?.()) });
  item.append(make("span", text), ...(words ? [act] : []), dismiss);
  return item;
}

export function startNotes() {
  watch(() => {
    const { notes } = store.project;
    const numbers = `${notes.map(({ number }) => number)}`;
    if (numbers !== listed) element("notes").replaceChildren(...notes.map(row));
    listed = numbers;
  });
}
