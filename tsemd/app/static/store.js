// What the page knows. The server owns `project` and `timeline`; the rest belongs to this tab.

/**
 * @typedef {[number, number]} Point
 * @typedef {{frame: number, clicks: Point[], avoid: Point[], ends: boolean}} Prompt
 * @typedef {{id: number, name: string, category: string, colour: number[], prompts: Prompt[], course: Point | null}} Thing
 * @typedef {{id: number, other: number | null, first: number, last: number, worst: number, weight: number}} Doubt An id of 0 is a sure box with no mask.
 * @typedef {[number, number, string, string]} BlurDoubt The first and last frame, any id, and the reason.
 * @typedef {{blur?: number[], blur_except?: number[], choke?: number, feather?: number}} ExportOptions
 * @typedef {{starts: Record<string, number>, lanes: Record<string, string>, doubts: Doubt[], changed: Point[]}} Timeline
 * @typedef {{text: string, frame: number | null, id: number | null}} Step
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
 * @property {number} count
 * @property {boolean} backward
 * @property {string | null} scale
 * @property {string | null} times
 * @property {number} progress
 * @property {Step | null} undoes
 * @property {Step | null} redoes
 * @property {string | null} tracker
 * @property {string | null} segmenter
 * @property {boolean} hasWeights
 * @property {boolean} asksForTracker
 * @property {string[]} oldExports
 * @property {string} [download]
 * @property {string[]} [understood]
 * @property {string} error
 * @property {number[]} [marked]
 * @property {BlurDoubt[]} [toCheck]
 * @property {{number: number, text: string, control: string | null}[]} notes
 * @property {Record<string, ExportOptions>} exportOptions
 * @property {number | null} reading
 * @property {number} readings A search reads the footage twice.
 * @property {boolean} reviewing
 * @property {boolean} hasBoxes
 * @property {boolean} isMarked
 * @property {string} command
 */

export const store = {
  /** Set before any part of the page starts. */
  project: /** @type {Project} */ (/** @type {unknown} */ (null)),
  /** @type {Timeline} */
  timeline: { starts: {}, lanes: {}, doubts: [], changed: [] },
  /** The frame that is wanted. `shown` has the one that is on the screen. */
  frame: 0,
  selected: 1,
  tool: "click",
  playing: false,
  /** Whether the view moves with the tracker. */
  following: false,
  /** Where it goes back to when the tracker has finished. */
  home: 0,
  masksShown: true,
  /** Whether the masks from before the last correction are wanted. */
  comparing: false,
  /** Whether the next object to be chosen swaps ids with the selected one. */
  swapping: false,
  /** The one that the arrow keys have come to meanwhile. */
  candidate: 0,
  /** While the picture is shown as it will be blurred: the frames to check, and which of them this is. */
  review: /** @type {{doubts: BlurDoubt[], at: number} | null} */ (null),
  /** Boxes round the parts of the region in which animals are looked for. */
  arena: /** @type {number[][]} */ ([]),
  /** The ids of the edits that are on their way. */
  pending: /** @type {number[]} */ ([]),
  /** Why the server cannot be reached, if it cannot. */
  offline: "",
  /** Something slow that is under way, with its share done if that is known. */
  task: /** @type {{words: string, share: number | null} | null} */ (null),
  notice: "",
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
  const last = store.project.count - 1;
  update({ frame: Math.min(Math.max(Math.round(frame), 0), last), following: false, playing: false });
}

let noticeTimer = 0;

/** @param {string} notice Shown on the picture for a few seconds. */
export function say(notice) {
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => update({ notice: "" }), 4000);
  update({ notice });
}

/** @param {number} id */
export const thingOf = (id) => store.project.objects.find((thing) => thing.id === id);

/** @param {number} frame */
export const isInPart = (frame) => frame >= store.project.first && frame <= store.project.last;

/**
 * An object's letter on the timeline: its confidence from 0 to 9, "o" or "l" if it is not in view, "b" for a box, or " ".
 * @param {number} id
 * @param {number} frame
 */
export const letterAt = (id, frame) => store.timeline.lanes[id]?.[frame - store.timeline.starts[id]] ?? " ";

/** @type {Record<string, string>} */
const MOODS = { " ": "", l: "lost", o: "absent", b: "boxed" };

/** @param {string} letter */
export const moodOf = (letter) => MOODS[letter] ?? (letter < "5" ? "doubtful" : "sure");

/** @param {Thing} thing */
export const firstFrameOf = ({ prompts, course }) => prompts[0]?.frame ?? course?.[0];
