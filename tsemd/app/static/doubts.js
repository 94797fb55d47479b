// The places that need a look: stepping through them, and a list with the worst first.
import { button, counted, element, make } from "./dom.js";
import { nextToCheck } from "./review.js";
import { goTo, say, store, thingOf, update, watch } from "./store.js";

const MOST = 50;
let [visited, listed] = [-1, ""];

/**
 * Where a mistake would start. In a contact, that is where they are least sure.
 * @param {import("./store.js").Doubt} doubt
 */
const frameOf = ({ other, first, worst, weight }) => (other && weight ? worst : first);

/**
 * @param {import("./store.js").Doubt} doubt
 * @param {(id: number) => unknown} name
 */
function wordsFor({ id, other }, name = (id) => thingOf(id)?.name) {
  if (!id) return "A sure box has no mask";
  return `${name(id)} ${other ? `meets ${name(other)}` : "is doubtful"}`;
}

/** @param {number} place */
function visit(place) {
  const { doubts } = store.timeline;
  const doubt = doubts[(visited = place)];
  if (doubt.id) update({ selected: doubt.id });
  goTo(frameOf(doubt));
  const advice = doubt.other ? ". Check their ids after it." : "";
  say(
    `${place + 1} of ${doubts.length}: ${wordsFor(doubt)}, frames ${doubt.first} to ${doubt.last}${advice}`,
  );
}

/** @param {boolean} backward */
export function nextDoubt(backward) {
  const { doubts } = store.timeline;
  if (store.review) return nextToCheck(backward ? -1 : 1);
  if (!doubts.length) return;
  const ahead = doubts.filter(({ first }) => first < store.frame).length;
  const isOnOne = doubts[visited] && frameOf(doubts[visited]) === store.frame;
  visit(
    ((isOnOne ? visited + (backward ? -1 : 1) : ahead - Number(backward)) + doubts.length) % doubts.length,
  );
}

function show() {
  const { doubts } = store.timeline;
  button("doubt").disabled = !doubts.length;
  element("checks").hidden = !doubts.length;
  element("checks-title").textContent = `${counted(doubts.length, "place")} to check`;
  const worst = [...doubts.entries()].sort(([, a], [, b]) => b.weight - a.weight).slice(0, MOST);
  const lines = worst.map(([, doubt]) => `Frame ${frameOf(doubt)}: ${wordsFor(doubt, String)}`);
  const key = `${lines} ${worst.map(([place]) => place)}`;
  if (key === listed) return;
  listed = key;
  const rows = lines.map((line, rank) => {
    const item = make("li");
    item.append(
      Object.assign(make("button", line, "quiet"), { title: line, onclick: () => visit(worst[rank][0]) }),
    );
    return item;
  });
  element("checks-list").replaceChildren(...rows);
}

export function startDoubts() {
  button("doubt").onclick = () => nextDoubt(false);
  watch(show);
}
