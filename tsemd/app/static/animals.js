// Finding animals, and the arena that they are looked for in.
import { attempt, complain, url, whileSaying } from "./api.js";
import { controlOf, request, wordsOf } from "./connection.js";
import { button, counted, dialog, element, find, input, showPicture } from "./dom.js";
import { firstFrameOf, goTo, say, store, update, watch } from "./store.js";

const picture = find("finding-picture", HTMLCanvasElement);

/** @param {string} problem Why the last search failed. */
function open(problem = "") {
  const parts = store.arena.length;
  update({ tool: store.tool === "arena" ? "click" : store.tool });
  element("arena-words").textContent = parts
    ? `The arena has ${counted(parts, "part")}.`
    : "It looks in the whole picture.";
  Object.assign(element("finding-problem"), { textContent: problem, hidden: !problem });
  picture.hidden = true;
  dialog("finding").showModal();
}

async function findAnimals() {
  const known = store.project.objects.map(({ id }) => id);
  const change = {
    kind: "find",
    count: input("count").valueAsNumber,
    arena: store.arena,
    is_round: input("round").checked,
  };
  try {
    const { objects } = await whileSaying("Looking for animals", () => attempt(change));
    const found = objects.filter(({ id }) => !known.includes(id));
    if (!found.length) return;
    goTo(firstFrameOf(found[0]) ?? store.frame);
    say(`Found ${counted(found.length, "animal")}. Check them on this frame, and press Track.`);
  } catch (error) {
    if (controlOf(error) === "cancelled") return say("The search was cancelled");
    if (controlOf(error) !== "arena") return complain("The search", error);
    open(
      `${wordsOf(error)}. Check the number, draw the arena, choose a part of the clip, or mark them yourself.`,
    );
    await showPicture(picture, await request(url("search")));
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {(point: import("./store.js").Point) => import("./store.js").Point} toCanvas
 */
export function drawArena(context, toCanvas) {
  Object.assign(context, { strokeStyle: "white", lineWidth: 2 });
  for (const [x, y, width, height] of store.tool === "arena" ? store.arena : []) {
    const [[left, top], [right, bottom]] = [toCanvas([x, y]), toCanvas([x + width, y + height])];
    const [across, down] = [(right - left) / 2, (bottom - top) / 2];
    context.beginPath();
    if (input("round").checked) context.ellipse(left + across, top + down, across, down, 0, 0, 2 * Math.PI);
    else context.rect(left, top, 2 * across, 2 * down);
    context.stroke();
  }
}

export function startAnimals() {
  button("find").onclick = button("arena-done").onclick = () => open();
  element("finding-form").onsubmit = findAnimals;
  button("arena").onclick = () => {
    dialog("finding").close();
    update({ tool: "arena", arena: [] });
  };
  watch(() => (button("arena-done").hidden = store.tool !== "arena"));
}
