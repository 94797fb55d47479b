// Looking at the picture as it will be blurred, before the video is saved.
import { complain, post, whileSaying } from "./api.js";
import { button, counted, dialog, element } from "./dom.js";
import { goTo, say, store, thingOf, update, watch } from "./store.js";

/** @param {() => Promise<unknown>} save */
export async function startReview(save) {
  const { toCheck = [] } = await post("review");
  dialog("exports").close();
  update({ review: { doubts: toCheck, at: -1 }, swapping: false });
  button("review-save").onclick = () =>
    whileSaying("Writing the blurred video…", save).then(
      () => say("Your browser is saving the blurred video"),
      (error) => complain("The export", error),
    );
}

/** @param {number} step */
export function nextToCheck(step) {
  if (!store.review?.doubts.length) return;
  const { doubts, at } = store.review;
  const next = (Math.max(at + step, -1) + doubts.length) % doubts.length;
  update({ review: { doubts, at: next } });
  goTo(doubts[next][0]);
}

export function reviewWords() {
  const { doubts = [], at = -1 } = store.review ?? {};
  if (at < 0)
    return `This is how it will be blurred. ${doubts.length ? `There ${doubts.length > 1 ? "are" : "is"} ${counted(doubts.length, "place")} to check.` : "Play it through."}`;
  const [first, last, id, reason] = doubts[at];
  return `${at + 1} of ${doubts.length}, frames ${first} to ${last}: ${id ? `${thingOf(Number(id))?.name}, ` : ""}${reason}`;
}

export function startReviewing() {
  button("review-on").onclick = () => nextToCheck(1);
  button("review-back").onclick = () => nextToCheck(-1);
  button("review-end").onclick = () => update({ review: null });
  watch(() => {
    element("review").hidden = !store.review || !!store.task;
    button("review-on").disabled = button("review-back").disabled = !store.review?.doubts.length;
  });
}
