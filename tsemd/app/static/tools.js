// What the pointer does on the frame: clicks, boxes, strokes and panning.
import { edit } from "./api.js";
import { element, find } from "./dom.js";
import { shown } from "./picture.js";
import { goTo, store, update, watch } from "./store.js";
import { canvas, draw, layout, pan, sketch, toFrame } from "./viewer.js";

/** @typedef {import("./store.js").Point} Point */

const DRAG = 6; // A press that moves fewer pixels is a click.
const size = find("size", HTMLInputElement);
/** @type {{kind: string, frame: number, points: Point[]} | null} */
let gesture = null;
/** @type {Point | null} */
let pointer = null;

const paints = (/** @type {string} */ kind) => kind === "brush" || kind === "eraser";

/** @param {PointerEvent} event */
function kindOf(event) {
  const removes = event.button === 2 || event.altKey;
  if (event.button === 1 || event.shiftKey) return "pan";
  if (paints(store.tool)) return removes ? "eraser" : store.tool;
  return removes ? "avoid" : store.tool;
}

/** @param {CanvasRenderingContext2D} context */
function drawGesture(context) {
  Object.assign(context, { strokeStyle: "white", lineWidth: 1.5, lineCap: "round", lineJoin: "round" });
  if (pointer && paints(store.tool)) {
    context.beginPath();
    context.arc(...pointer, size.valueAsNumber, 0, 2 * Math.PI);
    context.stroke();
  }
  if (!gesture) return;
  const [first, last] = [gesture.points[0], gesture.points[gesture.points.length - 1]];
  if (gesture.kind === "box") context.strokeRect(...first, last[0] - first[0], last[1] - first[1]);
  if (paints(gesture.kind)) {
    Object.assign(context, {
      strokeStyle: gesture.kind === "brush" ? "#fff8" : "#0009",
      lineWidth: 2 * size.valueAsNumber,
    });
    context.beginPath();
    context.moveTo(...first);
    for (const point of gesture.points) context.lineTo(...point);
    context.stroke();
  }
}

/** @param {PointerEvent} event */
function press(event) {
  const kind = kindOf(event);
  if (shown.frame < 0) return;
  if (kind !== "pan") goTo(shown.frame); // An edit is to the frame that is on the screen.
  canvas.setPointerCapture(event.pointerId);
  gesture = { kind, frame: shown.frame, points: [[event.offsetX, event.offsetY]] };
  draw();
}

/** @param {PointerEvent} event */
function move(event) {
  pointer = [event.offsetX, event.offsetY];
  if (gesture) {
    const [first, last] = [gesture.points[0], gesture.points[gesture.points.length - 1]];
    if (gesture.kind === "pan") pan(pointer[0] - last[0], pointer[1] - last[1]);
    if (gesture.kind === "click" && Math.hypot(pointer[0] - first[0], pointer[1] - first[1]) > 3 * DRAG)
      gesture.kind = "box";
    gesture.points.push(pointer);
  }
  if (gesture || paints(store.tool)) draw();
}

function release() {
  if (!gesture) return;
  const { kind, frame } = gesture;
  const points = gesture.points.map(toFrame);
  const [[x, y], [u, v]] = [points[0], points[points.length - 1]];
  const { width, height } = store.project;
  gesture = null;
  if (paints(kind)) {
    edit({ kind, frame, points, radius: size.valueAsNumber / layout().yScale });
  } else if (kind === "box" && Math.min(Math.abs(u - x), Math.abs(v - y)) * layout().yScale > DRAG) {
    edit({
      kind,
      frame,
      box: [Math.min(x, u) + 0.5, Math.min(y, v) + 0.5, Math.abs(u - x), Math.abs(v - y)],
    });
  } else if (kind !== "pan" && x > -0.5 && y > -0.5 && x < width - 0.5 && y < height - 0.5) {
    edit({ kind: kind === "avoid" ? kind : "click", frame, point: [x, y] });
  }
  draw();
}

export function startTools() {
  sketch.draw = drawGesture;
  canvas.onpointerdown = press;
  canvas.onpointermove = move;
  canvas.onpointerup = release;
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerleave = canvas.onpointercancel = () => {
    pointer = gesture = null;
    draw();
  };
  const buttons = [...element("tools").querySelectorAll("button")];
  for (const button of buttons) button.onclick = () => update({ tool: button.dataset.tool });
  watch(() => {
    for (const button of buttons) button.ariaPressed = `${button.dataset.tool === store.tool}`;
    element("size-label").classList.toggle("shown", paints(store.tool));
  });
}
