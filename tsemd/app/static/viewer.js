// Drawing the frame, with zoom and pan.
import { drawArena } from "./animals.js";
import { button, css, find, freshContext } from "./dom.js";
import { shown } from "./picture.js";
import { store, thingOf, watch } from "./store.js";
import { drawTags } from "./tags.js";

/** @typedef {import("./store.js").Point} Point */

export const canvas = find("view", HTMLCanvasElement);
const camera = { zoom: 1, right: 0, down: 0 };
/** What the current tool draws on top, in the canvas's own pixels. */
export const sketch = { draw: /** @type {((context: CanvasRenderingContext2D) => void) | null} */ (null) };

/** Where the frame lies on the canvas. */
export function layout() {
  const { width, height, aspect } = store.project;
  const yScale =
    camera.zoom * Math.min((canvas.clientWidth - 16) / (width * aspect), (canvas.clientHeight - 8) / height);
  const xScale = yScale * aspect;
  const left = (canvas.clientWidth - width * xScale) / 2 + camera.right;
  return { left, top: (canvas.clientHeight - 8 - height * yScale) / 2 + camera.down, xScale, yScale };
}

/**
 * A pixel's centre has whole coordinates.
 * @param {Point} point
 * @returns {Point}
 */
export function toFrame([x, y]) {
  const { left, top, xScale, yScale } = layout();
  return [(x - left) / xScale - 0.5, (y - top) / yScale - 0.5];
}

/**
 * @param {Point} point
 * @returns {Point}
 */
export function toCanvas([x, y]) {
  const { left, top, xScale, yScale } = layout();
  return [left + (x + 0.5) * xScale, top + (y + 0.5) * yScale];
}

/** @param {CanvasRenderingContext2D} context */
function drawClicks(context) {
  const thing = thingOf(store.selected);
  const prompt = thing?.prompts.find(({ frame }) => frame === shown.frame);
  if (!thing || !prompt) return;
  Object.assign(context, {
    strokeStyle: "black",
    lineWidth: 2,
    font: "bold 13px sans-serif",
    textAlign: "center",
    textBaseline: "middle",
  });
  for (const point of [...prompt.clicks, ...prompt.avoid]) {
    const adds = prompt.clicks.includes(point);
    const [x, y] = toCanvas(point);
    context.beginPath();
    context.arc(x, y, 6, 0, 2 * Math.PI);
    context.fillStyle = adds ? css(thing.colour) : "white";
    context.fill();
    context.stroke();
    context.fillStyle = "black";
    context.fillText(adds ? "+" : "−", x, y + 0.5);
  }
}

/**
 * Once all is tracked, the only boxes left are those that no mask stands for.
 * @param {CanvasRenderingContext2D} context
 */
function drawBoxes(context) {
  for (const { id, box, kind } of shown.boxes) {
    if (store.project.complete && kind !== "unused" && (!id || shown.masked.has(id))) continue;
    const [[left, top], [right, bottom]] = [
      toCanvas([box[0] - 0.5, box[1] - 0.5]),
      toCanvas([box[0] + box[2] - 0.5, box[1] + box[3] - 0.5]),
    ];
    const colour = thingOf(id ?? 0)?.colour;
    context.strokeStyle = colour ? css(colour) : kind === "unused" ? "#ff9f2e" : "#fff7";
    context.lineWidth = kind === "weak" ? 1 : 2;
    context.setLineDash(kind === "given" ? [] : [5, 4]);
    context.strokeRect(left, top, right - left, bottom - top);
  }
  context.setLineDash([]);
}

/** After the frame or the store has changed. */
export function draw() {
  const context = freshContext(canvas);
  const { left, top, xScale, yScale } = layout();
  const place = /** @type {const} */ ([
    left,
    top,
    store.project.width * xScale,
    store.project.height * yScale,
  ]);
  context.imageSmoothingEnabled = yScale < 6; // Close up, single pixels should show.
  if (shown.image) context.drawImage(shown.image, ...place);
  if (shown.image && store.masksShown && !shown.isBlurred) {
    context.drawImage(shown.masks, ...place);
    drawBoxes(context);
    drawClicks(context);
  }
  drawTags(context, toCanvas, toFrame);
  drawArena(context, toCanvas);
  sketch.draw?.(context);
  button("fit").hidden = camera.zoom === 1 && !camera.right && !camera.down;
  Object.assign(canvas.dataset, {
    frame: shown.frame,
    place: place.join(" "),
    boxes: shown.boxes.length,
    blurred: shown.isBlurred,
  });
}

/**
 * @param {number} right
 * @param {number} down
 */
export function pan(right, down) {
  Object.assign(camera, { right: camera.right + right, down: camera.down + down });
  draw();
}

export function fit() {
  Object.assign(camera, { zoom: 1, right: 0, down: 0 });
  draw();
}

/** @param {WheelEvent} event The point under the pointer stays where it is. */
function zoom(event) {
  event.preventDefault();
  if (event.buttons) return; // A stroke is under way.
  const [x, y] = toFrame([event.offsetX, event.offsetY]);
  camera.zoom = Math.min(
    Math.max(camera.zoom * Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), 1),
    60,
  );
  const { left, top, xScale, yScale } = layout();
  if (camera.zoom === 1) fit();
  else pan(event.offsetX - left - (x + 0.5) * xScale, event.offsetY - top - (y + 0.5) * yScale);
}

export function startViewer() {
  canvas.addEventListener("wheel", zoom, { passive: false });
  button("fit").onclick = fit;
  new ResizeObserver(draw).observe(canvas);
  // While playing, asking for the next frame changes nothing on the screen yet.
  watch(() => (store.playing && shown.frame !== store.frame) || draw());
}
