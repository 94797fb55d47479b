// Choosing the tracker, and what reads clicks.
import { edit } from "./api.js";
import { button, dialog, element, find } from "./dom.js";
import { store, update, watch } from "./store.js";

const NAMES = new Map([
  ["robust", "Quick"],
  ["sam2", "Accurate"],
]);
const [quick, accurate, clever] = ["quick", "accurate", "clever"].map((id) => find(id, HTMLInputElement));

/** Null leaves a pipeline that was given on the command line as it is. */
const tracker = () => (quick.checked ? "robust" : accurate.checked ? "sam2" : null);
const needsDownload = () => (accurate.checked || clever.checked) && store.project.sam2.state === "download";

function explain() {
  const { sam2, objects } = store.project;
  const isNew = ![null, store.project.tracker].includes(tracker()) && objects.length > 0;
  element("method-note").textContent = [
    sam2.state === "missing" ? `SAM 2 is not installed. To get it, stop tsemd and, ${sam2.advice}.` : "",
    needsDownload()
      ? `SAM 2's weights, ${sam2.advice}, will be downloaded once from Hugging Face: 156 MB.`
      : "",
    isNew ? "Your marks are kept, and Track then follows them afresh. You can undo this." : "",
  ].join(" ");
  button("apply").textContent = needsDownload() ? "Download and use" : "Use";
}

function open() {
  const { project } = store;
  accurate.disabled = clever.disabled = project.sam2.state === "missing";
  quick.checked = project.tracker === "robust";
  accurate.checked = project.tracker === "sam2";
  clever.checked = project.segmenter === "segment_sam2";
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
  update({
    task: {
      words: download ? "Downloading SAM 2. The terminal shows how far it is." : "Changing the tracker…",
      share: null,
    },
  });
  await edit("choice of tracker", { kind: "choose", tracker: tracker(), segmenter, download });
  update({ task: null });
}

export function startMethod() {
  button("method").onclick = open;
  button("apply").onclick = apply;
  accurate.oninput = () => (clever.checked = true);
  dialog("methods").onchange = explain;
  watch(() => {
    const { tracker } = store.project;
    button("method").textContent = `${NAMES.get(tracker ?? "") ?? tracker ?? "Your own"} tracker ▾`;
  });
}
