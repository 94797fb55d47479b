import { startActions } from "./actions.js";
import { keepInStep, request } from "./api.js";
import { startFiles } from "./files.js";
import { startKeys } from "./keys.js";
import { startObjects } from "./objects.js";
import { followFrame } from "./picture.js";
import { frameShown, startPlayback } from "./playback.js";
import { store } from "./store.js";
import { startTimeline } from "./timeline.js";
import { startTools } from "./tools.js";
import { draw, startViewer } from "./viewer.js";

store.project = await (await request("/api/state")).json();
store.frame = Number(sessionStorage.getItem(store.project.key) ?? store.project.first);

for (const start of [
  startActions,
  startObjects,
  startViewer,
  startTools,
  startTimeline,
  startPlayback,
  startFiles,
  startKeys,
])
  start();
followFrame(() => {
  draw();
  frameShown();
});
keepInStep();
