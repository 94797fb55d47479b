// Fetching the current frame with its masks. The two are always shown together.
import { report, request, url } from "./api.js";
import { store, watch } from "./store.js";

const FILL = 70;

export const shown = {
  frame: -1,
  time: 0,
  /** @type {ImageBitmap | null} */
  image: null,
  masks: document.createElement("canvas"),
};

/** @param {number[]} runs Start, length and id of each run of object pixels. */
function paint(runs) {
  const { width, height, objects } = store.project;
  const labels = new Uint8Array(width * height);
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
  Object.assign(shown.masks, { width, height });
  shown.masks.getContext("2d")?.putImageData(data, 0, 0);
}

/** @param {number} frame */
async function fetchImage(frame) {
  const response = await request(url(`frames/${frame}`));
  return {
    image: await createImageBitmap(await response.blob()),
    time: Number(response.headers.get("Frame-Time")),
  };
}

/**
 * While one frame loads, any that are asked for meanwhile are skipped but the last.
 * @param {() => void} onShown
 */
export function followFrame(onShown) {
  let loaded = "";
  let loading = false;
  const wanted = () => `${store.frame} ${store.project.revision}`;
  watch(async () => {
    if (loading) return;
    loading = true;
    while (loaded !== wanted()) {
      const { frame } = store;
      loaded = wanted();
      try {
        const [picture, runs] = await Promise.all([
          frame === shown.frame ? null : fetchImage(frame),
          request(url(`masks/${frame}`)).then((response) => response.json()),
        ]);
        if (picture) shown.image?.close();
        Object.assign(shown, picture, { frame });
        paint(runs);
        onShown();
      } catch (error) {
        report(error);
      }
    }
    loading = false;
  });
}
