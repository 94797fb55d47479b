// The top bar, the line that says what to do next, and errors.
import { send } from "./api.js";
import { button, element } from "./dom.js";
import { store, update, watch } from "./store.js";

const isMarked = () => store.project.objects.some(({ prompts }) => prompts.length);

export function trackOrStop() {
  const { tracking } = store.project;
  send(tracking ? "stop" : "track");
  update({ following: !tracking, playing: false });
}

function nextStep() {
  const { objects, tracking, complete, at, last } = store.project;
  const chosen = objects.find(({ id }) => id === store.selected);
  const doubts = store.timeline.doubts.length;
  if (tracking)
    return at === null
      ? "Starting to track…"
      : `Tracking frame ${at} of ${last}. You can look around and keep marking.`;
  if (!chosen?.prompts.length)
    return `Click on ${objects.length > 1 ? chosen?.name : "the object to follow"}, or drag a box round it.`;
  if (!complete)
    return "Left-click what is missing and right-click what is too much. When it looks right, press Track.";
  if (doubts)
    return `${doubts} doubtful ${doubts > 1 ? "stretches" : "stretch"}. Press N to see the next, and click to correct it.`;
  return "All frames are tracked. Play to check them, click to correct any, and then export.";
}

function show() {
  const { title, tracking, complete, canUndo, canRedo } = store.project;
  document.title = `${title} · tsemd`;
  document.body.classList.toggle("busy", store.busy > 0);
  element("title").textContent = title;
  element("hint").textContent = nextStep();
  element("error").hidden = !store.error;
  element("error-text").textContent = store.error.replace(
    /^[a-z]+ /,
    (word) => word[0].toUpperCase() + word.slice(1),
  );
  Object.assign(button("track"), {
    textContent: tracking ? "Stop" : "Track",
    disabled: !tracking && (complete || !isMarked()),
    className: !complete && isMarked() ? "primary" : "",
  });
  Object.assign(button("export"), { disabled: !complete || tracking, className: complete ? "primary" : "" });
  button("undo").disabled = !canUndo;
  button("redo").disabled = !canRedo;
}

export function startActions() {
  let warned = 0;
  button("track").onclick = trackOrStop;
  button("undo").onclick = () => send("undo");
  button("redo").onclick = () => send("redo");
  button("dismiss").onclick = () => update({ error: "" });
  watch(() => {
    const fresh = store.project.warnings.slice(warned);
    warned += fresh.length;
    if (fresh.length) store.error = fresh.join(" ");
    show();
  });
}
