// The keyboard. index.html lists these for the user.
import { send } from "./api.js";
import { button } from "./dom.js";
import { addObject } from "./objects.js";
import { nextDoubt, playOrPause } from "./playback.js";
import { goTo, store, update } from "./store.js";
import { fit } from "./viewer.js";

/** @type {Record<string, (event: KeyboardEvent) => unknown>} */
const PLAIN = {
  arrowleft: (event) => goTo(store.frame - (event.shiftKey ? 10 : 1)),
  arrowright: (event) => goTo(store.frame + (event.shiftKey ? 10 : 1)),
  home: () => goTo(store.project.first),
  end: () => goTo(store.project.last),
  " ": playOrPause,
  a: addObject,
  b: () => update({ tool: "brush" }),
  c: () => update({ tool: "click" }),
  e: () => update({ tool: "eraser" }),
  x: () => update({ tool: "box" }),
  f: fit,
  h: () => button("hide").click(),
  m: () => update({ masksShown: !store.masksShown }),
  n: nextDoubt,
  t: () => button("track").click(),
  delete: () => button("unmark").click(),
};

/** @type {Record<string, (event: KeyboardEvent) => unknown>} */
const WITH_CONTROL = {
  z: (event) => send(event.shiftKey ? "redo" : "undo"),
  y: () => send("redo"),
};

/** @param {KeyboardEvent} event */
function press(event) {
  const { target, key } = event;
  if (document.querySelector("dialog[open]") || event.altKey) return;
  if (target instanceof HTMLInputElement && target.type !== "range") {
    if (key === "Enter" || key === "Escape") target.blur();
    return;
  }
  const held = event.ctrlKey || event.metaKey;
  const thing =
    /^\d$/.test(key) && !held && store.project.objects.find(({ id }) => id === (Number(key) || 10));
  const action = thing
    ? () => update({ selected: thing.id })
    : (held ? WITH_CONTROL : PLAIN)[key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  if (key === " " && target instanceof HTMLElement) target.blur(); // Else it would press that button too.
  action(event);
}

export function startKeys() {
  addEventListener("keydown", press);
}
