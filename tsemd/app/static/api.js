// Sending edits in order, and keeping the store in step with the server.
import { request, Unreachable, wordsOf } from "./connection.js";
import { store, update } from "./store.js";

let queue = Promise.resolve(true);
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
    update({ project, frame, error, following, offline: "" });
  }
}

/**
 * Requests go one at a time, so that they take effect in the order made. Resolves to whether it worked.
 * @param {string} path
 * @param {{what?: string, id?: number, body?: string | Blob, onTurn?: () => void, onAnswer?: (project: import("./store.js").Project) => void}} [options]
 */
export function send(path, { what = "That", id = 0, body, onTurn, onAnswer } = {}) {
  update({ pending: [...store.pending, id] });
  queue = queue.then(async () => {
    try {
      onTurn?.();
      const answer = await (await request(url(path), { method: "POST", body })).json();
      adopt(answer);
      onAnswer?.(answer);
      return true;
    } catch (error) {
      const reason =
        error instanceof Unreachable
          ? "was lost with the connection; check, and do it again."
          : `failed: ${wordsOf(error)}`;
      update({ error: `${store.error}\n${what} ${reason}`.trim().split("\n").slice(-4).join("\n") });
      return false;
    } finally {
      update({ pending: store.pending.slice(1) });
    }
  });
  return queue;
}

/**
 * @param {string} what The user's word for it.
 * @param {{kind: string, id?: number, frame?: number} & Record<string, unknown>} change
 */
export function edit(what, change) {
  const place = change.frame === undefined ? "" : ` on frame ${change.frame}`;
  return send("edit", { what: `Your ${what}${place}`, id: change.id, body: JSON.stringify(change) });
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
