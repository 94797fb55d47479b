// What the page says of itself: the next step, progress, what the picture is not, and errors.
import { url } from "./api.js";
import { request } from "./connection.js";
import { button, counted, element, showProgress } from "./dom.js";
import { isLoading, shown } from "./picture.js";
import { reviewWords } from "./review.js";
import { isInPart, store, thingOf, update, watch } from "./store.js";

/** @param {import("./store.js").Point[]} stretches */
const framesIn = (stretches) => stretches.reduce((sum, [first, last]) => sum + last - first + 1, 0);

/** @type {Record<string, string>} */
const TOOLS = {
  choose: "Click an object, or its tag, to choose it.",
  click: "Left-click what is missing and right-click what is too much.",
  box: "Drag a tight box round it.",
  brush: "Paint what is missing, and with the right button what is too much.",
  eraser: "Rub out what is too much.",
};

function afterTracking() {
  const { backward, first, last, count, objects, oldExports } = store.project;
  const { doubts, changed } = store.timeline;
  const isLate = !backward && objects.some(({ prompts, course }) => !course && prompts[0]?.frame > first);
  const frames = last - first + 1 < count ? `Frames ${first} to ${last} are` : "All frames are";
  return [
    isLate ? "This run tracks each object only from its first mark on." : `${frames} tracked.`,
    changed.length ? `${counted(framesIn(changed), "frame")} changed; hold D to compare.` : "",
    doubts.length
      ? `${counted(doubts.length, "place")} to check; press N.`
      : "Play to check them, and click to correct any.",
    oldExports.length ? "Earlier exports are out of date." : "",
  ].join(" ");
}

function nextStep() {
  const { objects, tracking, complete, progress, title, reading, hasBoxes } = store.project;
  const chosen = thingOf(store.selected);
  if (store.offline) return "Not connected. Nothing that you do now is saved.";
  if (store.task)
    return `${reading !== null && store.project.readings > 1 ? "Following them" : store.task.words}${reading === null ? "" : `: ${Math.floor(100 * reading)}%`}`;
  if (store.review) return reviewWords();
  if (store.swapping) {
    const how = store.candidate ? `Enter takes ${thingOf(store.candidate)?.name}, and` : "";
    return `Choose the object that changes ids with ${chosen?.name} from frame ${shown.frame} on. ${how} Esc cancels.`;
  }
  if (store.tool === "ruler") return "Drag a line along something whose length you know.";
  if (store.tool === "arena") return "Drag a box round the arena, or one round each of its parts.";
  if (tracking) return `Tracking: ${Math.floor(100 * progress)}%. You can look around and keep marking.`;
  if (!chosen?.prompts.length && !chosen?.course) {
    const name = objects.length > 1 && chosen ? chosen.name : "the object to follow";
    const how = store.tool === "brush" ? `Paint ${name}.` : `Click on ${name}, or drag a box round it.`;
    return `${how}${title === "Demo" ? " You can also drop a video of your own here." : ""}`;
  }
  if (complete) return afterTracking();
  const isBegun = Object.values(store.timeline.lanes).some((lane) => /[\dol]{2}/.test(lane));
  if (isBegun) return "Tracking is unfinished, so Export is off. When your marks are right, press Track.";
  if (chosen.course && hasBoxes)
    return "Play to check the boxes. Dashed ones were filled in, and grey ones left out. Then press Track.";
  return `${TOOLS[store.tool]} When it looks right, press Track.`;
}

function badge() {
  const { first, last } = store.project;
  if (isLoading()) return `Loading frame ${store.frame}…`;
  if (!store.masksShown) return "Masks are hidden. M shows them.";
  if (shown.isBefore) return "Before the last correction";
  return shown.frame < 0 || isInPart(shown.frame)
    ? ""
    : `Outside the part that you work on, ${first} to ${last}`;
}

/**
 * @param {string} id
 * @param {string} text
 */
const put = (id, text) => Object.assign(element(id), { textContent: text, hidden: !text });

function show() {
  const { tracking, progress, reading } = store.project;
  const offline =
    store.offline && `${store.offline} Your edits so far are saved; if tsemd has stopped, start it again.`;
  const error = [store.error, offline].filter(Boolean).join("\n");
  document.body.classList.toggle("busy", store.pending.length > 0);
  element("hint").textContent = nextStep();
  showProgress(store.task ? (store.task.share ?? reading) : tracking && !store.offline ? progress : null);
  button("cancel").hidden = !store.task || reading === null;
  put("badge", badge());
  put("notice", store.notice);
  element("error").hidden = !error;
  element("error-text").textContent = error;
  button("dismiss").hidden = !store.error;
}

export function startStatus() {
  button("dismiss").onclick = () => update({ error: "" });
  // Not by the queue, in which it would wait for what it cancels.
  button("cancel").onclick = () => request(url("cancel"), { method: "POST" });
  watch(show);
}
