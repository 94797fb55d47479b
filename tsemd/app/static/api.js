// Sending edits in order, and keeping the store in step with the server.
import { request, Unreachable, wordsOf } from "./connection.js";
import { store, update } from "./store.js";

/** @type {Promise<unknown>} */
let queue = Promise.resolve();
let timelineOf = -1;

/** @param {string} path */
export const url = (path) => `/api/${store.project.key}/${path}`;

/**
 * A lost connection is shown for as long as it lasts, and any other error until it is dismissed.
 * @param {unknown} error
 */
export function report(error) {
  update({ [error instanceof Unreachable ? "offline" : "error"]: wordsOf(error), playing: false });
}

/** @param {import("./store.js").Project | null} project */
function adopt(project) {
  const old = store.project;
  if (project?.key !== old.key) {
    location.reload();
  } else if (project.revision >= old.revision) {
    const followed = project.tracking ? project.at : project.complete ? store.home : null;
    const frame = Math.min((store.following ? followed : null) ?? store.frame, project.count - 1);
    const error = project.error && project.error !== old.error ? project.error : store.error;
    const following = store.following && (project.tracking || store.pending.length > 0);
    update({
      project,
      frame,
      error,
      following,
      offline: "",
      review: project.reviewing ? store.review : null,
    });
  }
}

/**
 * Requests go one at a time, so that they take effect in the order made. It rejects if the server refuses.
 * @param {string} path
 * @param {{id?: number, body?: string | Blob, onTurn?: () => void}} [options]
 * @returns {Promise<import("./store.js").Project>}
 */
export function post(path, { id = 0, body, onTurn } = {}) {
  update({ pending: [...store.pending, id] });
  const answered = queue.then(async () => {
    try {
      onTurn?.();
      const answer = await (await request(url(path), { method: "POST", body })).json();
      adopt(answer);
      return answer;
    } finally {
      update({ pending: store.pending.slice(1) });
    }
  });
  queue = answered.catch(() => {});
  return answered;
}

/**
 * @param {string} what The user's word for what has failed.
 * @param {unknown} error
 */
export function complain(what, error) {
  const reason =
    error instanceof Unreachable
      ? "was lost with the connection; check, and do it again."
      : `failed: ${wordsOf(error)}`;
  update({ error: `${store.error}\n${what} ${reason}`.trim().split("\n").slice(-4).join("\n") });
}

/**
 * Like `post`, but a failure is shown, and resolves to null.
 * @param {string} path
 * @param {{what?: string, id?: number, body?: string | Blob, onTurn?: () => void}} [options]
 */
export const send = (path, options = {}) =>
  post(path, options).catch((error) => (complain(options.what ?? "That", error), null));

/** @typedef {{kind: string, id?: number, frame?: number} & Record<string, unknown>} Change */

/** @param {Change} change */
export const attempt = (change) => post("edit", { id: change.id, body: JSON.stringify(change) });

/**
 * @param {string} what The user's word for it.
 * @param {Change} change
 */
export function edit(what, change) {
  const place = change.frame === undefined ? "" : ` on frame ${change.frame}`;
  return send("edit", { what: `Your ${what}${place}`, id: change.id, body: JSON.stringify(change) });
}

/**
 * Show that something slow is under way.
 * @template T
 * @param {string} words
 * @param {() => Promise<T>} work
 */
export async function whileSaying(words, work) {
  update({ task: { words, share: null } });
  try {
    return await work();
  } finally {
    update({ task: null });
  }
}

/** Runs for as long as the page is open. It also brings in what another tab has done. */
export async function keepInStep() {
  for (;;) {
    const started = performance.now();
    try {
      adopt(await (await request("/api/state")).json());
      const { revision } = store.project;
      if (revision !== timelineOf) update({ timeline: await (await request(url("timeline"))).json() });
      timelineOf = revision;
    } catch (error) {
      report(error);
    }
    // A long timeline is slow to make, and must leave the tracker its time.
    const pause = Math.max(store.project.tracking ? 200 : 400, 4 * (performance.now() - started));
    await new Promise((resolve) => setTimeout(resolve, Math.min(pause, 3000)));
  }
}
