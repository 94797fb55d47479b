// Finding and making elements. Text only ever enters the page as textContent.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no #${id}`);
  return element;
}

/** @param {string} id */
export const button = (id) => find(id, HTMLButtonElement);

/** @param {string} id */
export const element = (id) => find(id, HTMLElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} text
 * @param {string} className
 */
export function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/**
 * A cleared context in CSS pixels, as sharp as the screen.
 * @param {HTMLCanvasElement} canvas
 */
export function freshContext(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** @param {number[]} colour */
export const css = (colour) => `rgb(${colour.join(" ")})`;

/** @param {number | null} share Null hides the bar. */
export function showProgress(share) {
  Object.assign(find("progress", HTMLProgressElement), { hidden: share === null, value: share ?? 0 });
}

/** @param {string} id */
export const dialog = (id) => find(id, HTMLDialogElement);

/** @param {string} id */
export const input = (id) => find(id, HTMLInputElement);

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Response} response
 */
export async function showPicture(canvas, response) {
  const image = await createImageBitmap(await response.blob());
  Object.assign(canvas, { width: image.width, height: image.height, hidden: false });
  canvas.getContext("2d")?.drawImage(image, 0, 0);
}
