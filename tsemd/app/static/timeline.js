// A lane for each object, with its status, confidence and prompts on every frame. It zooms and pans.
import { css, find, freshContext } from "./dom.js";
import { goTo, letterAt, moodOf, store, update, watch } from "./store.js";

const [RULER, GUTTER, MARGIN] = [22, 18, 8];
const [LANE, OTHERS] = [16, 44]; // The chosen object's height, and that which the rest share.
const FEWEST = 20; // Frames in view.
const FEW = 10; // Objects that have a lane each.
const RANK = ["", "boxed", "sure", "absent", "lost", "doubtful"];
const canvas = find("timeline", HTMLCanvasElement);
const theme = getComputedStyle(document.documentElement);
const colour = (/** @type {string} */ name) => theme.getPropertyValue(`--${name}`);
/** The frames in view, which need not be whole. */
const view = { start: 0, size: 1 };
/** What the view last followed. */
const seen = { part: "", frame: -1 };

const span = () => canvas.clientWidth - GUTTER - MARGIN;
const placeOf = (/** @type {number} */ frame) => GUTTER + ((frame - view.start) / view.size) * span();
const frameAt = (/** @type {number} */ x) => view.start + ((x - GUTTER) / span()) * view.size;

/**
 * @param {number} start
 * @param {number} size
 */
function look(start, size) {
  view.size = Math.min(Math.max(size, FEWEST), store.project.count);
  view.start = Math.min(Math.max(start, 0), store.project.count - view.size);
}

/** A new part fills most of the view, and the current frame is kept in it. */
function follow() {
  const { first, last, count } = store.project;
  const [part, size] = [`${first} ${last} ${count}`, last - first + 1];
  if (part !== seen.part) look(first - 0.1 * size, 1.2 * size);
  if (store.frame !== seen.frame && (store.frame < view.start || store.frame + 1 > view.start + view.size))
    look(store.frame - view.size / 2, view.size);
  Object.assign(seen, { part, frame: store.frame });
}

/** @param {number} id Its first frame, and the one after its last. */
function stayOf(id) {
  const { starts, lanes } = store.timeline;
  return id in lanes ? [starts[id], starts[id] + lanes[id].length] : [0, 0];
}

/** Among many objects, the chosen one has the top lane, and those that never meet share one. */
function lanes() {
  const { objects } = store.project;
  if (objects.length <= FEW) {
    const thin = Math.min(LANE, OTHERS / Math.max(objects.length - 1, 1));
    let top = RULER;
    return objects.map((thing) => {
      const height = thing.id === store.selected ? LANE : thin;
      return {
        thing,
        top: (top += height) - height,
        height: height - (height > 6 ? 2 : 0.5),
        isShared: false,
      };
    });
  }
  /** @type {number[]} */
  const ends = [];
  const placed = [...objects]
    .sort((a, b) => stayOf(a.id)[0] - stayOf(b.id)[0])
    .map((thing) => {
      const [start, stop] = stayOf(thing.id);
      const row = [...ends, -1].findIndex((end) => end < start);
      ends[row] = stop;
      return { thing, row };
    });
  const thin = Math.min(OTHERS / ends.length, 6);
  return placed.map(({ thing, row }) =>
    thing.id === store.selected
      ? { thing, top: RULER, height: LANE - 2, isShared: false }
      : { thing, top: RULER + LANE + row * thin, height: thin * 0.8, isShared: true },
  );
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {string} name
 * @param {number[]} frames The first and the last.
 * @param {number[]} rows The top and the height.
 */
function fill(context, name, [first, last], [top, height]) {
  const left = Math.round(placeOf(first));
  context.fillStyle = colour(name);
  context.fillRect(left, top, Math.max(Math.round(placeOf(last + 1)) - left, 1), height);
}

/** @param {CanvasRenderingContext2D} context */
function drawRuler(context) {
  const least = (70 * view.size) / span();
  const unit = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => size >= least) ?? unit;
  Object.assign(context, { fillStyle: colour("dim"), font: "11px system-ui, sans-serif" });
  for (let frame = Math.ceil(view.start / step) * step; frame < view.start + view.size; frame += step) {
    context.fillRect(Math.round(placeOf(frame + 0.5)), 6, 1, 9);
    context.fillText(`${frame}`, placeOf(frame + 0.5) + 4, 14);
  }
  for (const { id, first, last } of store.timeline.doubts)
    if (!id) fill(context, "doubtful", [first, last], [RULER - 9, 3]);
  for (const frames of store.timeline.changed) fill(context, "changed", frames, [RULER - 5, 3]);
}

/**
 * Where one column holds many frames, it shows the worst of them.
 * @param {CanvasRenderingContext2D} context
 * @param {ReturnType<typeof lanes>[number]} lane
 */
function drawLane(context, { thing, top, height, isShared }) {
  const [first, end] = isShared ? stayOf(thing.id) : [store.project.first, store.project.last + 1];
  const step = Math.ceil(view.size / span());
  const stop = Math.min(view.start + view.size, end);
  let [from, current] = [Math.max(Math.floor(view.start), first), 0];
  for (let frame = from; frame < stop + step; frame += step) {
    let rank = 0;
    for (let k = 0; k < step && frame < stop; k++)
      rank = Math.max(rank, RANK.indexOf(moodOf(letterAt(thing.id, frame + k))));
    if (rank === current && frame < stop) continue;
    if (frame > from)
      fill(context, RANK[current] || "raised", [from, Math.min(frame, Math.ceil(stop)) - 1], [top, height]);
    [from, current] = [frame, rank];
  }
  for (const { id, other, first, last } of store.timeline.doubts)
    if (other && [id, other].includes(thing.id)) fill(context, "crossing", [first, last], [top, height / 2]);
  context.fillStyle = "white";
  for (const { frame } of thing.prompts) {
    const [x, y, size] = [placeOf(frame + 0.5), top + height / 2, Math.min(height / 2 + 1, 6)];
    context.fill(new Path2D(`M${x} ${y - size}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`));
  }
}

function draw() {
  const { objects, first, last } = store.project;
  canvas.style.height = `${RULER + LANE + Math.min(LANE * Math.max(objects.length - 1, 0), OTHERS)}px`;
  follow();
  const context = freshContext(canvas);
  drawRuler(context);
  if (!objects.length) fill(context, "raised", [first, last], [RULER, LANE - 2]);
  const all = lanes();
  for (const lane of all) drawLane(context, lane);
  context.clearRect(0, 0, GUTTER - 6, canvas.clientHeight);
  for (const { thing, top, height } of all.filter(({ isShared }) => !isShared)) {
    context.fillStyle = css(thing.colour);
    context.fillRect(0, top, 9, height);
  }
  context.fillStyle = colour("accent");
  context.fillRect(placeOf(store.frame + 0.5) - 1, 0, 2, canvas.clientHeight);
  context.fillRect(placeOf(store.frame + 0.5) - 5, 0, 10, 6);
  canvas.dataset.view = `${view.start} ${view.size}`;
}

/** @param {PointerEvent} event */
function drag(event) {
  if (!canvas.hasPointerCapture(event.pointerId)) return;
  if (!event.shiftKey && event.buttons === 1) return goTo(frameAt(event.offsetX) - 0.5);
  look(view.start - (event.movementX / span()) * view.size, view.size);
  draw();
}

/** @param {WheelEvent} event The frame under the pointer stays where it is. Sideways, it pans. */
function wheel(event) {
  event.preventDefault();
  const [pivot, unit] = [frameAt(event.offsetX), event.deltaMode ? 15 : 400];
  const [across, down] = event.shiftKey ? [event.deltaX + event.deltaY, 0] : [event.deltaX, event.deltaY];
  look(0, view.size * Math.exp(down / unit));
  look(pivot - view.size * ((event.offsetX - GUTTER) / span() - across / unit / 2), view.size);
  draw();
}

export function startTimeline() {
  canvas.onpointermove = drag;
  canvas.onpointerdown = (event) => {
    // A lane too thin to aim at is not chosen by a click that is meant for the frame.
    const lane = lanes().find(
      ({ top, height }) => height > 6 && event.offsetY >= top && event.offsetY <= top + height,
    );
    canvas.setPointerCapture(event.pointerId);
    if (lane && !event.shiftKey) update({ selected: lane.thing.id });
    drag(event);
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
  addEventListener("resize", draw);
  watch(draw);
}
