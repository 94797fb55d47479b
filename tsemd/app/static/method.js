// Choosing the tracker, and what reads clicks.
import { edit, whileSaying } from "./api.js";
import { button, dialog, element, find } from "./dom.js";
import { store, watch } from "./store.js";

const NAMES = new Map([
  ["robust", "Quick"],
  ["sam2", "Accurate"],
]);
const [quick, accurate, clever] = ["quick", "accurate", "clever"].map((id) => find(id, HTMLInputElement));

/** Null leaves a pipeline that was given on the command line as it is. */
const tracker = () => (quick.checked ? "robust" : accurate.checked ? "sam2" : null);
const needsDownload = () => (accurate.checked || clever.checked) && !store.project.hasWeights;

function explain() {
  const { objects } = store.project;
  const isNew = ![null, store.project.tracker].includes(tracker()) && objects.length > 0;
  element("method-note").textContent = [
    needsDownload() ? "SAM 2's weights will be downloaded once from Hugging Face: 156 MB." : "",
    isNew ? "Your marks are kept, and Track then follows them afresh. You can undo this." : "",
  ].join(" ");
  button("apply").textContent = needsDownload() ? "Download and use" : "Use";
}

function open() {
  const { project } = store;
  quick.checked = project.tracker === "robust";
  accurate.checked = project.tracker === "sam2";
  clever.checked = project.segmenter === "segment_sam2";
  if (project.asksForTracker) accurate.checked = clever.checked = true;
  explain();
  dialog("methods").showModal();
}

async function apply() {
  const download = needsDownload();
  const segmenter = clever.checked
    ? "segment_sam2"
    : store.project.segmenter === "segment_sam2"
      ? "segment"
      : null;
  dialog("methods").close();
  await whileSaying(
    download ? "Downloading SAM 2, which is 156 MB, and getting it ready…" : "Changing the tracker…",
    () => edit("choice of tracker", { kind: "choose", tracker: tracker(), segmenter, download }),
  );
}

export function startMethod() {
  button("method").onclick = open;
  button("apply").onclick = apply;
  accurate.oninput = () => (clever.checked = true);
  quick.oninput = () => (clever.checked &&= store.project.hasWeights);
  dialog("methods").onchange = explain;
  if (store.project.asksForTracker) open();
  watch(() => {
    const { tracker, segmenter } = store.project;
    const clicks = tracker !== "sam2" && segmenter === "segment_sam2" ? ", SAM 2 clicks" : "";
    button("method").textContent = `${NAMES.get(tracker ?? "") ?? tracker ?? "Your own"} tracker${clicks} ▾`;
  });
}
