// Sending a dropped video, or a folder of frames, to the server.
import { ask } from "./ask.js";
import { controlOf, headers, Refused, wordsOf } from "./connection.js";

const PICTURE = /^[^.].*\.(avif|bmp|dpx|exr|jfif|jp2|jpe?g|p[bgp]m|png|tga|tiff?|webp)$/i;

/**
 * @typedef {{name: string, files: File[], isFolder: boolean}} Footage
 */

/** @param {File[]} files A line that lists them, and then their bytes. */
export const bundle = (files) =>
  new Blob([`${JSON.stringify(files.map((file) => [file.name, file.size]))}\n`, ...files]);

/** @param {File} file */
export const isPicture = ({ name }) => PICTURE.test(name);

/**
 * Resolves to whether it was opened, which it is not if the user cancels a question about it.
 * @param {Footage} footage
 * @param {(share: number) => void} onProgress
 * @param {Record<string, string>} options
 * @returns {Promise<boolean>}
 */
export async function upload(footage, onProgress, options = {}) {
  try {
    await transfer(footage, onProgress, options);
    return true;
  } catch (error) {
    if (controlOf(error) !== "channel") throw error;
    const text = `${wordsOf(error)}. Give one channel, counted from 0, several such as 0,2, or all.`;
    const channel = await ask({ title: "Channels", text, field: { value: "all" }, choices: ["Open"] });
    return channel !== null && upload(footage, onProgress, { ...options, channel });
  }
}

/**
 * @param {Footage} footage
 * @param {(share: number) => void} onProgress
 * @param {Record<string, string>} options
 * @returns {Promise<void>}
 */
function transfer({ name, files, isFolder }, onProgress, options) {
  const frames = files.filter(isPicture);
  return new Promise((resolve, reject) => {
    if (isFolder && !frames.length)
      return reject(new Error("Drop one video at a time, or a folder of frames."));
    const post = new XMLHttpRequest(); // fetch cannot report an upload's progress.
    post.open(
      "POST",
      `/api/new/upload?${new URLSearchParams({ name, ...options })}${isFolder ? "&folder" : ""}`,
    );
    post.responseType = "json";
    for (const [key, value] of Object.entries(headers)) post.setRequestHeader(key, value);
    post.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    post.onerror = () => reject(new Error(`${name} could not be sent.`));
    post.onload = () =>
      post.status === 200 ? resolve() : reject(new Refused(post.response ?? { error: post.statusText }));
    onProgress(0);
    post.send(isFolder ? bundle(frames) : files[0]);
  });
}

/** @param {FileSystemDirectoryEntry} folder */
async function filesIn(folder) {
  const reader = folder.createReader();
  /** @type {File[]} */
  const files = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return files;
    for (const entry of /** @type {FileSystemFileEntry[]} */ (entries.filter(({ isFile }) => isFile)))
      files.push(await new Promise((resolve, reject) => entry.file(resolve, reject)));
  }
}

/** @param {(footage: Footage) => void} take */
export function onDrop(take) {
  for (const kind of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(kind, async (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", kind === "dragover");
      const files = [...(event.dataTransfer?.files ?? [])];
      if (kind !== "drop" || !files.length) return;
      const entry = event.dataTransfer?.items[0].webkitGetAsEntry();
      if (entry?.isDirectory)
        take({
          name: entry.name,
          files: await filesIn(/** @type {FileSystemDirectoryEntry} */ (entry)),
          isFolder: true,
        });
      else take({ name: files.length > 1 ? "frames" : files[0].name, files, isFolder: files.length > 1 });
    });
  }
}

/**
 * @param {string} name
 * @param {number} share
 */
export const uploadWords = (name, share) =>
  share < 1 ? `Copying ${name}: ${Math.floor(100 * share)}%` : `Opening ${name}…`;
