// Each object's id and name, drawn beside it on the picture.
import { css } from "./dom.js";
import { shown } from "./picture.js";
import { store } from "./store.js";

/** @typedef {import("./store.js").Point} Point */

const [HEIGHT, PADDING, GAP, LETTERS] = [17, 5, 7, 18];
/** @type {{id: number, left: number, top: number, width: number}[]} */
let tags = [];

/**
 * @param {CanvasRenderingContext2D} context
 * @param {(point: Point) => Point} toCanvas
 */
export function drawTags(context, toCanvas) {
  const things = store.masksShown ? store.project.objects.filter(({ id }) => shown.tops.has(id)) : [];
  Object.assign(context, {
    font: "600 12px system-ui, sans-serif",
    textAlign: "left",
    textBaseline: "middle",
  });
  tags = [];
  for (const { id, name, colour } of things) {
    const text = name === `object ${id}` ? `${id}` : `${id} ${[...name].slice(0, LETTERS).join("")}`;
    const [column, first, last] = shown.tops.get(id) ?? [];
    const [[x, y], [, bottom]] = [toCanvas([column, first]), toCanvas([column, last])];
    const goesBelow = y < HEIGHT + GAP && bottom < 4 * HEIGHT; // Else it would cover a small object.
    const width = context.measureText(text).width + 2 * PADDING;
    const tag = {
      id,
      left: x - width / 2,
      top: goesBelow ? bottom + GAP : Math.max(y - HEIGHT - GAP, 0),
      width,
    };
    // One that would cover another moves aside.
    for (const other of [...tags].sort((a, b) => a.left - b.left))
      if (
        Math.abs(other.top - tag.top) < HEIGHT &&
        tag.left < other.left + other.width &&
        other.left < tag.left + width
      )
        tag.left = other.left + other.width + 1;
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
