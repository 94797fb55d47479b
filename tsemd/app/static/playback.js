// Playing, stepping, choosing the part to work on, and jumping to what needs a look.
import { edit } from "./api.js";
import { button, element, find } from "./dom.js";
import { frameToEdit, shown } from "./picture.js";
import { goTo, say, store, thingOf, update, watch } from "./store.js";

const LAG = 250; // Milliseconds behind that playing still makes up for.
const field = find("frame", HTMLInputElement);
/** When the clip's time 0 was, on the page's clock. */
let origin = 0;
let timer = 0;
let visited = -1;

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

/**
 * To the first frame of a doubtful stretch, which is where a mistake would start.
 * @param {boolean} backward
 */
export function nextDoubt(backward) {
  const { doubts } = store.timeline;
  if (!doubts.length) return;
  const ahead = doubts.filter(({ first }) => first < store.frame).length;
  const isOnOne = doubts[visited]?.first === store.frame;
  visited =
    ((isOnOne ? visited + (backward ? -1 : 1) : ahead - Number(backward)) + doubts.length) % doubts.length;
  const { id, other, first, last } = doubts[visited];
  update({ selected: id });
  goTo(first);
  const reason = other ? `meets ${thingOf(other)?.name}; check their ids after it` : "is doubtful";
  say(`${visited + 1} of ${doubts.length}: ${thingOf(id)?.name} ${reason}, frames ${first} to ${last}`);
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
  button("doubt").disabled = !store.timeline.doubts.length;
  button("compare").disabled = !store.timeline.changed.length;
  button("whole").disabled = last - first + 1 === count;
  element("position").textContent = `of ${count - 1} · ${shown.time.toFixed(2)} s`;
  if (document.activeElement !== field) field.value = `${Math.max(shown.frame, 0)}`;
}

export function startPlayback() {
  button("play").onclick = playOrPause;
  button("back").onclick = () => goTo(store.frame - 1);
  button("forward").onclick = () => goTo(store.frame + 1);
  button("doubt").onclick = () => nextDoubt(false);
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
