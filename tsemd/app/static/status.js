// What the page says of itself: the next step, progress, what the picture is not, and errors.
import { button, element, showProgress } from "./dom.js";
import { isLoading, shown } from "./picture.js";
import { isInPart, store, thingOf, update, watch } from "./store.js";

/** @param {import("./store.js").Point[]} stretches */
const framesIn = (stretches) => stretches.reduce((sum, [first, last]) => sum + last - first + 1, 0);

/**
 * @param {number} count
 * @param {string} noun
 */
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function afterTracking() {
  const { backward, first, last, count, objects, oldExports } = store.project;
  const { doubts, changed } = store.timeline;
  const isLate = !backward && objects.some(({ prompts }) => prompts[0]?.frame > first);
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
  const { objects, tracking, complete, progress, title } = store.project;
  const chosen = thingOf(store.selected);
  if (store.offline) return "Not connected. Nothing that you do now is saved.";
  if (store.task) return store.task.words;
  if (store.swapping)
    return `Choose the object that changes ids with ${chosen?.name} from frame ${shown.frame} on. Esc cancels.`;
  if (store.tool === "ruler") return "Drag a line along something whose length you know.";
  if (tracking) return `Tracking: ${Math.floor(100 * progress)}%. You can look around and keep marking.`;
  if (!chosen?.prompts.length)
    return `Click on ${objects.length > 1 && chosen ? chosen.name : "the object to follow"}, or drag a box round it.${title === "Demo" ? " You can also drop a video of your own here." : ""}`;
  if (complete) return afterTracking();
  const isBegun = Object.values(store.timeline.lanes).some((lane) => lane.trim().length > 1);
  return isBegun
    ? "Tracking is unfinished, so Export is off. When your marks are right, press Track."
    : "Left-click what is missing and right-click what is too much. When it looks right, press Track.";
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
  const { tracking, progress } = store.project;
  const offline =
    store.offline && `${store.offline} Your edits so far are saved; if tsemd has stopped, start it again.`;
  const error = [store.error, offline].filter(Boolean).join("\n");
  document.body.classList.toggle("busy", store.pending.length > 0);
  element("hint").textContent = nextStep();
  showProgress(store.task ? store.task.share : tracking && !store.offline ? progress : null);
  put("badge", badge());
  put("notice", error ? "" : store.notice);
  element("error").hidden = !error;
  element("error-text").textContent = error;
  button("dismiss").hidden = !store.error;
}

export function startStatus() {
  let warned = 0;
  button("dismiss").onclick = () => update({ error: "" });
  watch(() => {
    const fresh = store.project.warnings.slice(warned);
    warned += fresh.length;
    if (fresh.length) store.error = fresh.join("\n");
    show();
  });
}
