// Talking to the server, and keeping the store in step with it.
import { store, update } from "./store.js";

const OFFLINE =
  "The server does not answer. Your edits so far are saved; start tsemd app again and open its new address.";
let queue = Promise.resolve(true);
let timelineOf = "";

/** @param {string} path */
export const url = (path) => `/api/${store.project.key}/${path}`;

/**
 * @param {string} address
 * @param {RequestInit} [options]
 */
export async function request(address, options) {
  const response = await fetch(address, options).catch(() => null);
  if (!response || response.status === 401) throw new Error(OFFLINE);
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw new Error(error);
}

/** @param {unknown} error */
export function report(error) {
  update({ error: error instanceof Error ? error.message : String(error), playing: false });
}

/** @param {import("./store.js").Project} project */
function adopt(project) {
  const old = store.project;
  if (project.key !== old.key) {
    history.replaceState(null, "", "/");
    location.reload();
  } else if (project.revision >= old.revision) {
    const frame = store.following && project.at !== null ? project.at : store.frame;
    const error = project.error === old.error ? store.error : project.error;
    update({ project, frame, error, following: store.following && (project.tracking || store.busy > 0) });
  }
}

/**
 * Requests go one at a time, so that quick clicks arrive in order. Resolves to whether it worked.
 * @param {string} path
 * @param {BodyInit} [body]
 */
export function send(path, body) {
  update({ busy: store.busy + 1, error: "" });
  queue = queue.then(async () => {
    try {
      adopt(await (await request(url(path), { method: "POST", body })).json());
      return true;
    } catch (error) {
      report(error);
      return false;
    } finally {
      update({ busy: store.busy - 1 });
    }
  });
  return queue;
}

/** @param {Record<string, unknown>} change */
export const edit = (change) => send("edit", JSON.stringify({ id: store.selected, ...change }));

/** Runs for as long as the page is open. It also brings in what another tab has done. */
export async function keepInStep() {
  for (;;) {
    const started = performance.now();
    try {
      adopt(await (await request("/api/state")).json());
      if (store.error === OFFLINE) update({ error: "" });
      const version = `${store.project.revision}`;
      if (version !== timelineOf) update({ timeline: await (await request(url("timeline"))).json() });
      timelineOf = version;
    } catch (error) {
      report(error);
    }
    // A long timeline is slow to make, and must leave the tracker its time.
    const pause = Math.max(store.project.tracking ? 120 : 400, 4 * (performance.now() - started));
    await new Promise((resolve) => setTimeout(resolve, Math.min(pause, 3000)));
  }
}
