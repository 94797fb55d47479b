// A lane for each object, with its status, confidence and prompts on every frame.
import { css, find, freshContext } from "./dom.js";
import { goTo, letterAt, moodOf, store, update, watch } from "./store.js";

const [RULER, GUTTER, MARGIN, MOST] = [20, 18, 8, 112];
const RANK = ["", "sure", "absent", "doubtful"];
const canvas = find("timeline", HTMLCanvasElement);
const theme = getComputedStyle(document.documentElement);
const colour = (/** @type {string} */ name) => theme.getPropertyValue(`--${name}`);

const count = () => store.project.last - store.project.first + 1;
const span = () => canvas.clientWidth - GUTTER - MARGIN;
const placeOf = (/** @type {number} */ frame) => GUTTER + ((frame - store.project.first) / count()) * span();
const laneHeight = () => Math.min(20, MOST / Math.max(store.project.objects.length, 1));

/** @param {CanvasRenderingContext2D} context */
function drawRuler(context) {
  const least = (70 * count()) / span();
  const unit = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => size >= least) ?? unit;
  Object.assign(context, { fillStyle: colour("dim"), font: "11px system-ui, sans-serif" });
  for (let frame = Math.ceil(store.project.first / step) * step; frame <= store.project.last; frame += step) {
    context.fillRect(Math.round(placeOf(frame + 0.5)), 6, 1, 9);
    context.fillText(`${frame}`, placeOf(frame + 0.5) + 4, 14);
  }
}

/**
 * Where one column holds many frames, it shows the worst of them.
 * @param {CanvasRenderingContext2D} context
 * @param {import("./store.js").Thing} thing
 * @param {number} top
 * @param {number} height
 */
function drawLane(context, thing, top, height) {
  const { first, last } = store.project;
  const step = Math.ceil(count() / span());
  const colours = RANK.map((mood) => colour(mood || "raised"));
  for (let frame = first; frame <= last; frame += step) {
    let rank = 0;
    for (let k = 0; k < step; k++) rank = Math.max(rank, RANK.indexOf(moodOf(letterAt(thing.id, frame + k))));
    const left = Math.round(placeOf(frame));
    context.globalAlpha = rank === 1 ? 0.1 + Number(letterAt(thing.id, frame)) / 10 || 1 : 1;
    context.fillStyle = colours[rank];
    context.fillRect(left, top, Math.round(placeOf(Math.min(frame + step, last + 1))) - left, height);
  }
  context.globalAlpha = 1;
  context.fillStyle = css(thing.colour);
  context.fillRect(0, top, thing.id === store.selected ? 14 : 6, height);
  context.fillStyle = "white";
  for (const { frame } of thing.prompts) {
    const [x, y, size] = [placeOf(frame + 0.5), top + height / 2, Math.min(height / 2 + 1, 6)];
    context.fill(new Path2D(`M${x} ${y - size}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`));
  }
}

function draw() {
  const { objects } = store.project;
  const lane = laneHeight();
  canvas.style.height = `${RULER + lane * Math.max(objects.length, 1)}px`;
  const context = freshContext(canvas);
  drawRuler(context);
  context.fillStyle = colour("raised");
  if (!objects.length) context.fillRect(GUTTER, RULER, span(), lane - 2);
  objects.forEach((thing, place) =>
    drawLane(context, thing, RULER + place * lane, Math.max(lane - 2, lane / 2)),
  );
  context.fillStyle = colour("accent");
  context.fillRect(placeOf(store.frame + 0.5) - 1, 0, 2, canvas.clientHeight);
  context.fillRect(placeOf(store.frame + 0.5) - 5, 0, 10, 6);
}

/** @param {PointerEvent} event */
function scrub(event) {
  if (event.buttons) goTo(store.project.first + ((event.offsetX - GUTTER) / span()) * count() - 0.5);
}

export function startTimeline() {
  canvas.onpointermove = scrub;
  canvas.onpointerdown = (event) => {
    const thing = store.project.objects[Math.floor((event.offsetY - RULER) / laneHeight())];
    canvas.setPointerCapture(event.pointerId);
    if (thing) update({ selected: thing.id });
    scrub(event);
  };
  addEventListener("resize", draw);
  watch(draw);
}
