// The keyboard. index.html lists these for the user.
import { travel } from "./actions.js";
import { button, dialog } from "./dom.js";
import { nextDoubt } from "./doubts.js";
import { addObject, choose, chooseNext, rename } from "./objects.js";
import { playOrPause } from "./playback.js";
import { goTo, store, thingOf, update } from "./store.js";
import { isDrawing } from "./tools.js";
import { fit } from "./viewer.js";

/** @typedef {Record<string, (event: KeyboardEvent) => unknown>} Keys */

/** @type {Record<string, string>} */
const TOOLS = { b: "brush", c: "click", e: "eraser", v: "choose", x: "box" };

/** @type {Record<string, string>} */
const BUTTONS = {
  backspace: "unmark",
  delete: "unmark",
  g: "end",
  h: "hide",
  i: "start-here",
  o: "stop-here",
  s: "swap",
  t: "track",
  "?": "show-keys",
};

/** @type {Keys} */
const PLAIN = {
  arrowleft: (event) => goTo(store.frame - (event.shiftKey ? 10 : 1)),
  arrowright: (event) => goTo(store.frame + (event.shiftKey ? 10 : 1)),
  arrowup: () => chooseNext(-1),
  arrowdown: () => chooseNext(1),
  home: () => goTo(store.project.first),
  end: () => goTo(store.project.last),
  escape: () =>
    update({ swapping: false, error: "", review: null, tool: store.tool === "arena" ? "click" : store.tool }),
  " ": playOrPause,
  a: addObject,
  d: () => update({ comparing: store.timeline.changed.length > 0 }),
  f: fit,
  m: () => update({ masksShown: !store.masksShown }),
  n: (event) => nextDoubt(event.shiftKey),
  r: rename,
};

/** @type {Keys} */
const WITH_CONTROL = {
  z: (event) => travel(event.shiftKey ? "redo" : "undo"),
  y: () => travel("redo"),
};

/** @param {KeyboardEvent} event */
function actionOf(event) {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey) return WITH_CONTROL[key];
  if (/^\d$/.test(key) && thingOf(Number(key) || 10)) return () => choose(Number(key) || 10);
  if (key === "enter" && store.swapping && store.candidate) return () => choose(store.candidate);
  if (key in TOOLS) return () => update({ tool: TOOLS[key] });
  return key in BUTTONS ? () => event.repeat || button(BUTTONS[key]).click() : PLAIN[key];
}

/** @param {KeyboardEvent} event */
function press(event) {
  const { target, key } = event;
  if (document.querySelector("dialog[open]") || event.altKey || event.isComposing || isDrawing()) return;
  if (
    target instanceof HTMLInputElement &&
    target.type !== "checkbox" &&
    (target.type !== "range" || key.startsWith("Arrow"))
  ) {
    if (key === "Enter" || key === "Escape") target.blur();
    return;
  }
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  if (key === " " && target instanceof HTMLElement) target.blur(); // Else it would press that button too.
  action(event);
}

export function startKeys() {
  button("show-keys").onclick = () => dialog("keys").showModal();
  addEventListener("keydown", press);
  addEventListener("keyup", ({ key }) => key.toLowerCase() === "d" && update({ comparing: false }));
  addEventListener("blur", () => update({ comparing: false }));
}
