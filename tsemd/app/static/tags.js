// Each object's id, name and class, drawn beside it on the picture.
import { css } from "./dom.js";
import { shown } from "./picture.js";
import { store } from "./store.js";

/** @typedef {import("./store.js").Point} Point */

const [HEIGHT, PADDING, GAP, LETTERS] = [17, 5, 7, 22];
/** Where a tag may go, in half its widths to the right and in its heights upward. */
const SHIFTS = [0, 1, 2, 3].flatMap((up) => [0, 1, -1, 2, -2].map((right) => [right, up]));
/** @typedef {{id: number, left: number, top: number, width: number}} Tag */
/** @type {Tag[]} */
let tags = [];

/**
 * @param {Tag} a
 * @param {Tag} b
 */
const collide = (a, b) =>
  Math.abs(a.top - b.top) < HEIGHT && a.left < b.left + b.width && b.left < a.left + a.width;

/**
 * @param {Tag} tag
 * @param {(point: Point) => Point} toFrame
 */
const coversAnother = ({ id, left, top, width }, toFrame) =>
  [0.1, 0.5, 0.9].some((share) => {
    const [column, row] = toFrame([left + share * width, top + HEIGHT / 2]).map(Math.round);
    return ![0, id, undefined].includes(shown.labels[row * store.project.width + column]);
  });

/**
 * @param {CanvasRenderingContext2D} context
 * @param {(point: Point) => Point} toCanvas
 * @param {(point: Point) => Point} toFrame
 */
export function drawTags(context, toCanvas, toFrame) {
  const things = store.masksShown ? store.project.objects.filter(({ id }) => shown.tops.has(id)) : [];
  Object.assign(context, {
    font: "600 12px system-ui, sans-serif",
    textAlign: "left",
    textBaseline: "middle",
  });
  tags = [];
  for (const { id, name, category, colour } of things) {
    const words = [name === `object ${id}` ? "" : name, category].filter(Boolean).join(" · ");
    const text = `${id} ${[...words].slice(0, LETTERS).join("")}`.trim();
    const [column, first, last] = shown.tops.get(id) ?? [];
    const [[x, y], [, bottom]] = [toCanvas([column, first]), toCanvas([column, last])];
    const goesBelow = y < HEIGHT + GAP && bottom < 4 * HEIGHT; // Else it would cover a small object.
    const width = context.measureText(text).width + 2 * PADDING;
    const home = {
      id,
      left: x - width / 2,
      top: goesBelow ? bottom + GAP : Math.max(y - HEIGHT - GAP, 0),
      width,
    };
    const places = SHIFTS.map(([right, up]) => ({
      ...home,
      left: home.left + right * (width / 2 + 4),
      top: home.top - up * (HEIGHT + 2),
    })).filter((one) => one.top >= 0 && !tags.some((other) => collide(one, other)));
    const tag = places.find((one) => !coversAnother(one, toFrame)) ?? places[0] ?? home;
    if (tag.left !== home.left || tag.top !== home.top) {
      Object.assign(context, { strokeStyle: css(colour), lineWidth: 1.5 });
      context.stroke(
        new Path2D(`M ${x} ${goesBelow ? bottom : y} L ${tag.left + width / 2} ${tag.top + HEIGHT / 2}`),
      );
    }
    tags.push(tag);
    context.beginPath();
    context.roundRect(tag.left, tag.top, width, HEIGHT, 4);
    Object.assign(context, {
      fillStyle: css(colour),
      strokeStyle: id === store.selected ? "white" : "black",
      lineWidth: id === store.selected ? 4 : 1,
    });
    context.stroke();
    context.fill();
    context.fillStyle = "black";
    context.fillText(text, tag.left + PADDING, tag.top + HEIGHT / 2 + 0.5);
  }
}

/**
 * The id of the tag at a point of the canvas, or 0.
 * @param {Point} point
 */
export const tagAt = ([x, y]) =>
  tags.find(({ left, top, width }) => x >= left && x <= left + width && y >= top && y <= top + HEIGHT)?.id ??
  0;
