import { startActions } from "./actions.js";
import { startAnimals } from "./animals.js";
import { keepInStep } from "./api.js";
import { startClasses } from "./classes.js";
import { request } from "./connection.js";
import { startDoubts } from "./doubts.js";
import { startExports } from "./exports.js";
import { startFiles } from "./files.js";
import { startKeys } from "./keys.js";
import { startMethod } from "./method.js";
import { startNotes } from "./notes.js";
import { startObjects } from "./objects.js";
import { followFrame } from "./picture.js";
import { frameShown, startPlayback } from "./playback.js";
import { startReviewing } from "./review.js";
import { forgiveSlips } from "./slips.js";
import { startStatus } from "./status.js";
import { firstFrameOf, store, update } from "./store.js";
import { startTimeline } from "./timeline.js";
import { startTools } from "./tools.js";
import { startUnits } from "./units.js";
import { startViewer } from "./viewer.js";

/** Where this tab was in this project, across a reload. */
function keepPlace() {
  const { folder, first, count, objects } = store.project;
  const firstMark = (objects[0] && firstFrameOf(objects[0])) ?? first;
  const [frame, selected] = JSON.parse(sessionStorage.getItem(folder) ?? "null") ?? [firstMark, 1];
  Object.assign(store, { frame: Math.min(frame, count - 1), selected });
  addEventListener("pagehide", () =>
    sessionStorage.setItem(folder, JSON.stringify([store.frame, store.selected])),
  );
}

function start() {
  keepPlace();
  for (const part of [
    forgiveSlips,
    startActions,
    startNotes,
    startDoubts,
    startUnits,
    startExports,
    startReviewing,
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
