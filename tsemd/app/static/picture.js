// Fetching the current frame with its masks. The two are always shown together.
import { report, url } from "./api.js";
import { request } from "./connection.js";
import { goTo, say, store, update, watch } from "./store.js";

const FILL = 70;
const AHEAD = 6; // Frames that are fetched early while playing.
const SOON = 150; // Milliseconds. A frame that takes longer is said to be loading.
const REST = 500; // On a frame for so long, the user may be about to click.

/** @typedef {{image: ImageBitmap, time: number, runs: number[], boxes: Box[]}} Loaded */
/** @typedef {{id: number | null, box: number[], kind: string}} Box */

export const shown = {
  frame: -1,
  time: 0,
  isBefore: false,
  /** @type {ImageBitmap | null} */
  image: null,
  masks: document.createElement("canvas"),
  labels: new Uint16Array(),
  /** @type {Box[]} */
  boxes: [],
  isBlurred: false,
  /** @type {Set<number>} The objects that have a mask. */
  masked: new Set(),
  /** @type {Map<number, number[]>} The middle of each object's top, and its last row. */
  tops: new Map(),
};
let isLate = false;
/** @type {Map<string, Promise<Loaded>>} */
const early = new Map();

export const isLoading = () => isLate && shown.frame !== store.frame;

/** The frame that an edit made now is for, which is the one on the screen. Null while another is awaited. */
export function frameToEdit() {
  if (store.review) {
    say("Go back to the masks to change them");
    return null;
  }
  const isMoving = store.playing || store.following;
  if (shown.frame < 0 || shown.isBefore || (shown.frame !== store.frame && !isMoving)) {
    say(
      shown.isBefore
        ? "These are the earlier masks; nothing was marked"
        : `Frame ${store.frame} was still loading; nothing was marked`,
    );
    return null;
  }
  goTo(shown.frame);
  return shown.frame;
}

/** @param {number[]} runs The middle of an object's first few rows is steadier than that of its first. */
function topsOf(runs) {
  const { width, height } = store.project;
  /** @type {Map<number, {row: number, last: number, sum: number, count: number}>} */
  const tops = new Map();
  for (let k = 0; k < runs.length; k += 3) {
    const [row, length] = [Math.floor(runs[k] / width), Math.min(runs[k + 1], width)];
    const top = tops.get(runs[k + 2]) ?? { row, last: row, sum: 0, count: 0 };
    tops.set(runs[k + 2], Object.assign(top, { last: row }));
    if (row > top.row + Math.max(height / 60, 4)) continue;
    top.sum += length * ((runs[k] % width) + (length - 1) / 2);
    top.count += length;
  }
  return new Map([...tops].map(([id, { row, last, sum, count }]) => [id, [sum / count, row, last]]));
}

/** @param {number[]} runs Start, length and id of each run of object pixels. */
function paint(runs) {
  const { width, height, objects } = store.project;
  const labels = new Uint16Array(width * height);
  const data = new ImageData(width, height);
  const colours = new Map(objects.map(({ id, colour }) => [id, colour]));
  const edge = 1 + Math.floor(Math.max(width, height) / 1200);
  for (let k = 0; k < runs.length; k += 3) labels.fill(runs[k + 2], runs[k], runs[k] + runs[k + 1]);
  for (let k = 0; k < runs.length; k += 3) {
    const id = runs[k + 2];
    const [red, green, blue] = colours.get(id) ?? [255, 255, 255];
    for (let i = runs[k]; i < runs[k] + runs[k + 1]; i++) {
      const inner =
        labels[i - edge] === id &&
        labels[i + edge] === id &&
        labels[i - edge * width] === id &&
        labels[i + edge * width] === id;
      data.data[4 * i] = red;
      data.data[4 * i + 1] = green;
      data.data[4 * i + 2] = blue;
      data.data[4 * i + 3] = inner ? FILL : 255;
    }
  }
  const tops = topsOf(runs);
  Object.assign(shown, { labels, tops, masked: new Set(tops.keys()) });
  Object.assign(shown.masks, { width, height });
  shown.masks.getContext("2d")?.putImageData(data, 0, 0);
}

/** @param {number} frame */
async function fetchImage(frame) {
  if (frame === shown.frame && shown.image && !shown.isBlurred && !store.review)
    return { image: shown.image, time: shown.time };
  const response = await request(url(`${store.review ? "blurred" : "frames"}/${frame}`));
  return {
    image: await createImageBitmap(await response.blob()),
    time: Number(response.headers.get("Frame-Time")),
  };
}

/**
 * @param {number} frame
 * @returns {Promise<Loaded>}
 */
async function load(frame) {
  const list = async (/** @type {string} */ path) => (store.review ? [] : (await request(url(path))).json());
  const [picture, runs, boxes] = await Promise.all([
    fetchImage(frame),
    list(`masks/${frame}${store.comparing ? "?before" : ""}`),
    store.project.hasBoxes ? list(`boxes/${frame}`) : [],
  ]);
  return { ...picture, runs, boxes };
}

/** @param {number} frame */
const keyOf = (frame) => `${frame} ${store.project.revision} ${store.comparing} ${!store.review}`;

/**
 * One after another, since the server decodes forward.
 * @param {number} frame
 */
function fetchEarly(frame) {
  const count =
    store.playing && !store.project.tracking ? Math.min(AHEAD, store.project.count - 1 - frame) : 0;
  const keys = Array.from({ length: count }, (_, step) => keyOf(frame + 1 + step));
  for (const key of early.keys()) if (!keys.includes(key)) early.delete(key);
  keys.forEach((key, step) => {
    if (early.has(key)) return;
    const next = (early.get(keys[step - 1]) ?? Promise.resolve()).then(() => load(frame + 1 + step));
    next.catch(() => {}); // It is reported if it is ever shown.
    early.set(key, next);
  });
}

/**
 * While one frame loads, any that are asked for meanwhile are skipped but the last.
 * @param {() => void} onShown
 */
export function followFrame(onShown) {
  let [loaded, loading, restTimer] = ["", false, 0];
  watch(async () => {
    if (loading) return;
    loading = true;
    while (loaded !== keyOf(store.frame) && !store.offline) {
      const { frame, comparing, review } = store;
      const lateTimer = setTimeout(() => ((isLate = true), update({})), SOON);
      loaded = keyOf(frame);
      try {
        const { image, time, runs, boxes } = await (early.get(loaded) ?? load(frame));
        // The user has stayed on the old frame after all, perhaps to mark it.
        if (frame !== store.frame && store.frame === shown.frame) continue;
        if (image !== shown.image) shown.image?.close();
        Object.assign(shown, { image, time, frame, boxes, isBefore: comparing, isBlurred: !!review });
        paint(runs);
        for (const { id, box } of boxes)
          if (id && !shown.tops.has(id)) shown.tops.set(id, [box[0] + box[2] / 2, box[1], box[1] + box[3]]);
        isLate = false;
        fetchEarly(frame);
        onShown();
        clearTimeout(restTimer);
        restTimer = setTimeout(() => request(url(`look/${frame}`), { method: "POST" }).catch(() => {}), REST);
      } catch (error) {
        report(error);
        if (store.offline) loaded = "";
        else if (shown.frame >= 0 && store.frame === frame) goTo(shown.frame);
      } finally {
        clearTimeout(lateTimer);
      }
    }
    loading = false;
  });
}
