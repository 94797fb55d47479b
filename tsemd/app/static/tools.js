// What the pointer does on the frame: clicks, boxes, strokes and panning.
import { edit } from "./api.js";
import { element, find } from "./dom.js";
import { choose } from "./objects.js";
import { frameToEdit, shown } from "./picture.js";
import { wasTyping } from "./playback.js";
import { say, store, update, watch } from "./store.js";
import { tagAt } from "./tags.js";
import { askLength } from "./units.js";
import { canvas, draw, layout, pan, sketch, toFrame } from "./viewer.js";

/** @typedef {import("./store.js").Point} Point */

const DRAG = 5; // A press that moves so many pixels both across and down is a box.
const [SLIP, REACH] = [24, 8]; // One that moves further in a line is no click. And how near counts as on an object.
const DOUBLE = 400; // Milliseconds in which a second click on the same place is the same click.
let lastClick = { time: -Infinity, x: 0, y: 0, what: "" };
const size = find("size", HTMLInputElement);
/** @type {{kind: string, frame: number, id: number, points: Point[]} | null} */
let gesture = null;
/** @type {Point | null} */
let pointer = null;

const paints = (/** @type {string} */ kind) => kind === "brush" || kind === "eraser";

/** @param {PointerEvent} event */
function kindOf(event) {
  const removes = event.button === 2 || event.altKey || event.ctrlKey;
  if (event.button === 1 || event.shiftKey) return "pan";
  if (store.tool === "ruler" || store.tool === "arena") return store.tool;
  if (store.swapping || store.tool === "choose") return "choose";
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
  if (gesture.kind === "box" || gesture.kind === "arena")
    context.strokeRect(...first, last[0] - first[0], last[1] - first[1]);
  if (gesture.kind === "ruler") context.stroke(new Path2D(`M ${first} L ${last}`));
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

/**
 * The object whose tag or mask is at a point of the canvas, or just beside it. 0 if there is none.
 * @param {Point} point
 */
function objectAt([x, y]) {
  const { width, height } = store.project;
  for (const reach of [0, REACH / 2, REACH]) {
    for (let turn = 0; turn < 8; turn++) {
      const [column, row] = toFrame([
        x + reach * Math.cos(turn * 0.785),
        y + reach * Math.sin(turn * 0.785),
      ]).map(Math.round);
      const under = column >= 0 && column < width && row < height && shown.labels[row * width + column];
      const id = under || tagAt([x, y]);
      if (id) return id;
    }
  }
  return 0;
}

/** @param {PointerEvent} event */
function press(event) {
  const kind = kindOf(event);
  if (wasTyping()) return say("Went to the frame that you typed; nothing was marked");
  if (document.activeElement instanceof HTMLElement) document.activeElement.blur(); // A new name goes first.
  if (kind === "choose") {
    const id = objectAt([event.offsetX, event.offsetY]);
    return id && choose(id);
  }
  const frame = kind === "pan" ? shown.frame : frameToEdit();
  if (frame === null) return;
  canvas.setPointerCapture(event.pointerId);
  gesture = { kind, frame, id: store.selected, points: [[event.offsetX, event.offsetY]] };
  draw();
}

/** Whether the picture must stay as it is. */
export const isDrawing = () => gesture !== null;

/** @param {PointerEvent} event */
function move(event) {
  pointer = [event.offsetX, event.offsetY];
  if (gesture) {
    const [first, last] = [gesture.points[0], gesture.points[gesture.points.length - 1]];
    if (gesture.kind === "pan") pan(pointer[0] - last[0], pointer[1] - last[1]);
    const sides = [Math.abs(pointer[0] - first[0]), Math.abs(pointer[1] - first[1])];
    if (gesture.kind === "click" && (Math.max(...sides) > SLIP || Math.min(...sides) > DRAG))
      gesture.kind = "box";
    gesture.points.push(pointer);
  }
  canvas.style.cursor = !gesture && kindOf(event) === "choose" ? "pointer" : "";
  if (gesture || paints(store.tool)) draw();
}

function release() {
  if (!gesture) return;
  const { kind, frame, id } = gesture;
  const points = gesture.points.map(toFrame);
  const [[x, y], [u, v]] = [points[0], points[points.length - 1]];
  const { width, height } = store.project;
  const { xScale, yScale } = layout();
  const box = [Math.min(x, u) + 0.5, Math.min(y, v) + 0.5, Math.abs(u - x), Math.abs(v - y)];
  const sides = [box[2] * xScale, box[3] * yScale];
  gesture = null;
  if (paints(kind)) {
    edit("stroke", { kind, frame, id, points, radius: size.valueAsNumber / yScale });
  } else if (kind === "ruler") {
    if (Math.hypot(u - x, v - y) * yScale > DRAG) askLength([points[0], [u, v]]);
    else say("Drag a line along something whose length you know");
  } else if (kind === "arena") {
    if (Math.min(...sides) > DRAG) update({ arena: [...store.arena, box] });
  } else if (kind === "box" && Math.max(...sides) > DRAG) {
    if (Math.min(...sides) > 2) edit("box", { kind, id, frame, box });
    else say("That box was too thin; nothing was marked");
  } else if (kind !== "pan" && x > -0.5 && y > -0.5 && x < width - 0.5 && y < height - 0.5) {
    const [last, click] = [lastClick, { time: performance.now(), x, y, what: `${kind} ${frame} ${id}` }];
    const isRepeat =
      click.what === last.what &&
      click.time < last.time + DOUBLE &&
      Math.hypot(x - last.x, y - last.y) * yScale < DRAG;
    lastClick = click;
    if (!isRepeat) edit("click", { kind: kind === "avoid" ? kind : "click", frame, id, point: [x, y] });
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
    element("size-label").hidden = !paints(store.tool) || !!store.review;
  });
}
