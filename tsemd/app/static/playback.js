// Playing, stepping, and choosing the part to work on.
import { edit } from "./api.js";
import { button, element, find } from "./dom.js";
import { frameToEdit, shown } from "./picture.js";
import { goTo, store, update, watch } from "./store.js";

const LAG = 250; // Milliseconds behind that playing still makes up for.
const field = find("frame", HTMLInputElement);
/** When the clip's time 0 was, on the page's clock. */
let origin = 0;
let timer = 0;

/** Playing ends with the part, unless it began beyond that. */
const end = () => (store.frame > store.project.last ? store.project.count - 1 : store.project.last);

function advance() {
  if (store.playing) update(store.frame < end() ? { frame: store.frame + 1 } : { playing: false });
}

/** Call when a frame appears. No frame is skipped, so a slow machine plays slowly. */
export function frameShown() {
  if (!store.playing || shown.frame !== store.frame) return;
  const wait = origin + 1000 * shown.time - performance.now();
  if (wait < -LAG || wait > 1000) origin -= wait;
  clearTimeout(timer);
  timer = setTimeout(advance, wait > 1000 ? 0 : wait);
}

export function playOrPause() {
  const again = !store.playing && store.frame === end();
  origin = again ? 0 : performance.now() - 1000 * shown.time;
  update({ playing: !store.playing, following: false, frame: again ? store.project.first : store.frame });
  if (!again) advance();
}

/** @param {"start" | "stop"} side */
function limitHere(side) {
  const [frame, { first, last, count }] = [frameToEdit(), store.project];
  if (frame === null) return;
  const start = side === "start" ? frame : first <= frame ? first : 0;
  const stop = side === "stop" ? frame + 1 : last >= frame && last < count - 1 ? last + 1 : null;
  edit(side, { kind: "frames", start, stop });
}

/** Whether a number has been typed and not entered. If so, the page now goes there. */
export function wasTyping() {
  const isTyped = document.activeElement === field && field.value !== `${shown.frame}`;
  field.blur();
  return isTyped;
}

function show() {
  const { first, last, count } = store.project;
  button("play").textContent = store.playing ? "Pause" : "Play";
  button("compare").disabled = !store.timeline.changed.length;
  button("whole").disabled = last - first + 1 === count;
  element("position").textContent = `of ${count - 1} · ${shown.time.toFixed(2)} s`;
  if (document.activeElement !== field) field.value = `${Math.max(shown.frame, 0)}`;
}

export function startPlayback() {
  button("play").onclick = playOrPause;
  button("back").onclick = () => goTo(store.frame - 1);
  button("forward").onclick = () => goTo(store.frame + 1);
  button("start-here").onclick = () => limitHere("start");
  button("stop-here").onclick = () => limitHere("stop");
  button("whole").onclick = () => edit("choice of frames", { kind: "frames", start: 0, stop: null });
  button("compare").onpointerdown = () => update({ comparing: true });
  button("compare").onpointerup = button("compare").onpointerleave = () => update({ comparing: false });
  field.onfocus = () => goTo(shown.frame);
  field.onchange = () => Number.isFinite(field.valueAsNumber) && goTo(field.valueAsNumber);
  field.onblur = () => update({});
  watch(show);
}
