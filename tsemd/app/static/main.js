import { startActions } from "./actions.js";
import { startAnimals } from "./animals.js";
import { keepInStep } from "./api.js";
import { startClasses } from "./classes.js";
import { request } from "./connection.js";
import { startFiles } from "./files.js";
import { startKeys } from "./keys.js";
import { startMethod } from "./method.js";
import { startObjects } from "./objects.js";
import { followFrame } from "./picture.js";
import { frameShown, startPlayback } from "./playback.js";
import { startStatus } from "./status.js";
import { say, store, update } from "./store.js";
import { startTimeline } from "./timeline.js";
import { startTools } from "./tools.js";
import { startViewer } from "./viewer.js";

/** Where this tab was in this project, across a reload. */
function keepPlace() {
  const { folder, first, count, objects } = store.project;
  const firstMark = objects[0]?.prompts[0]?.frame ?? first;
  const [frame, selected] = JSON.parse(sessionStorage.getItem(folder) ?? "null") ?? [firstMark, 1];
  Object.assign(store, { frame: Math.min(frame, count - 1), selected });
  addEventListener("pagehide", () =>
    sessionStorage.setItem(folder, JSON.stringify([store.frame, store.selected])),
  );
}

function start() {
  keepPlace();
  for (const part of [
    startActions,
    startStatus,
    startObjects,
    startClasses,
    startAnimals,
    startViewer,
    startTools,
    startTimeline,
    startPlayback,
    startMethod,
    startFiles,
    startKeys,
  ])
    part();
  followFrame(() => {
    update({});
    frameShown();
  });
  say(sessionStorage.getItem("notice") ?? "");
  sessionStorage.removeItem("notice");
  addEventListener("beforeunload", (event) => store.pending.length && event.preventDefault());
  keepInStep();
}

// The start page also says why, if the server cannot be reached.
store.project = await request("/api/state").then(
  (response) => response.json(),
  () => null,
);
if (store.project) start();
else location.replace("/static/projects.html");
