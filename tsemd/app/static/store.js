// What the page knows. The server owns `project` and `timeline`; the rest belongs to this tab.

/**
 * @typedef {[number, number]} Point
 * @typedef {{frame: number, clicks: Point[], avoid: Point[]}} Prompt
 * @typedef {{id: number, name: string, colour: number[], prompts: Prompt[]}} Thing
 * @typedef {{id: number, first: number, last: number, worst: number}} Doubt
 * @typedef {{lanes: Record<string, string>, doubts: Doubt[]}} Timeline
 * @typedef {object} Project
 * @property {string} key
 * @property {number} revision
 * @property {string} title
 * @property {string} folder
 * @property {number} width
 * @property {number} height
 * @property {number} aspect
 * @property {number} first
 * @property {number} last
 * @property {Thing[]} objects
 * @property {boolean} tracking
 * @property {number | null} at
 * @property {boolean} complete
 * @property {boolean} canUndo
 * @property {boolean} canRedo
 * @property {string} error
 * @property {string[]} warnings
 * @property {{kind: string, purpose: string}[]} formats
 * @property {string} command
 */

export const store = {
  /** Set before any part of the page starts. */
  project: /** @type {Project} */ (/** @type {unknown} */ (null)),
  /** @type {Timeline} */
  timeline: { lanes: {}, doubts: [] },
  frame: 0,
  selected: 1,
  tool: "click",
  playing: false,
  /** Whether the view moves with the tracker. */
  following: false,
  masksShown: true,
  busy: 0,
  error: "",
};

/** @type {(() => void)[]} */
const listeners = [];

/** @param {() => void} listener Called now, and after each change. */
export function watch(listener) {
  listeners.push(listener);
  listener();
}

/** @param {Partial<typeof store>} changes */
export function update(changes) {
  Object.assign(store, changes);
  for (const listener of listeners) listener();
}

/** @param {number} frame */
export function goTo(frame) {
  const { first, last } = store.project;
  update({ frame: Math.min(Math.max(Math.round(frame), first), last), following: false, playing: false });
}

/**
 * An object's letter on the timeline: its confidence from 0 to 9, "o" or "l" if it is not in view, or " ".
 * @param {number} id
 * @param {number} frame
 */
export const letterAt = (id, frame) => store.timeline.lanes[id]?.[frame - store.project.first] ?? " ";

/** @param {string} letter */
export const moodOf = (letter) =>
  letter === " " ? "" : letter > "9" ? "absent" : letter < "5" ? "doubtful" : "sure";
