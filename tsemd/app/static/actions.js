// The top bar: tracking, undo and redo.
import { send } from "./api.js";
import { button, element } from "./dom.js";
import { goTo, say, store, update, watch } from "./store.js";

function trackOrStop() {
  const { tracking } = store.project;
  send(tracking ? "stop" : "track", { what: tracking ? "Stopping" : "Tracking" });
  update({ following: !tracking, home: store.frame, playing: false });
}

/**
 * Go to where the step was made, and say what it was.
 * @param {"undo" | "redo"} way
 */
export async function travel(way) {
  /** @type {(import("./store.js").Step | null)[]} */
  const steps = [];
  const onTurn = () => steps.push(store.project[way === "undo" ? "undoes" : "redoes"]);
  if (!(await send(way, { what: `The ${way}`, onTurn }))) return;
  const [step] = steps;
  if (step && step.frame !== null) goTo(step.frame);
  if (step?.id) update({ selected: step.id });
  say(step ? `${way === "undo" ? "Undid" : "Redid"} ${step.text}` : `Nothing to ${way}`);
}

function show() {
  const { title, tracking, complete, isMarked, undoes, redoes } = store.project;
  const isDue = !complete && isMarked;
  document.title = `${title} · tsemd`;
  element("title").textContent = title;
  Object.assign(button("track"), {
    textContent: tracking ? "Stop" : "Track",
    disabled: !tracking && !isDue && !store.pending.length,
    className: isDue ? "primary" : "",
  });
  Object.assign(button("export"), {
    disabled: !complete || tracking || !isMarked || store.pending.length > 0,
    className: complete && isMarked ? "primary" : "",
    title: complete ? "" : "Export needs every frame tracked first",
  });
  Object.assign(button("undo"), { disabled: !undoes, title: `Undo ${undoes?.text ?? ""} (Ctrl-Z)` });
  Object.assign(button("redo"), { disabled: !redoes, title: `Redo ${redoes?.text ?? ""} (Ctrl-Shift-Z)` });
}

export function startActions() {
  button("track").onclick = trackOrStop;
  button("undo").onclick = () => travel("undo");
  button("redo").onclick = () => travel("redo");
  watch(show);
}
