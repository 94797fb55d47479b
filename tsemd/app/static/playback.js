// Playing, stepping, and jumping to what needs a look.
import { button, element, find } from "./dom.js";
import { shown } from "./picture.js";
import { goTo, store, update, watch } from "./store.js";

const field = find("frame", HTMLInputElement);
/** When the clip's time 0 was, on the page's clock. */
let origin = 0;
let timer = 0;
/** @type {import("./store.js").Doubt | undefined} */
let visited;

function advance() {
  if (store.playing)
    update(store.frame < store.project.last ? { frame: store.frame + 1 } : { playing: false });
}

/** Call when a frame appears. No frame is skipped, so a slow machine plays slowly. */
export function frameShown() {
  element("position").textContent = `of ${store.project.last} · ${shown.time.toFixed(2)} s`;
  if (!store.playing || shown.frame !== store.frame) return;
  const wait = origin + 1000 * shown.time - performance.now();
  if (wait < 0 || wait > 1000) origin -= wait;
  clearTimeout(timer);
  timer = setTimeout(advance, wait > 1000 ? 0 : wait);
}

export function playOrPause() {
  const again = !store.playing && store.frame === store.project.last;
  origin = performance.now() - (again ? 0 : 1000 * shown.time);
  update({ playing: !store.playing, following: false, frame: again ? store.project.first : store.frame });
  if (!again) advance();
}

export function nextDoubt() {
  const doubts = [...store.timeline.doubts].sort((a, b) => a.worst - b.worst || a.id - b.id);
  const isHere = visited?.worst === store.frame;
  visited =
    doubts.find(
      ({ worst, id }) =>
        worst > store.frame || (worst === store.frame && (!isHere || id > (visited?.id ?? 0))),
    ) ?? doubts[0];
  if (!visited) return;
  update({ selected: visited.id });
  goTo(visited.worst);
}

export function startPlayback() {
  button("play").onclick = playOrPause;
  button("back").onclick = () => goTo(store.frame - 1);
  button("forward").onclick = () => goTo(store.frame + 1);
  button("doubt").onclick = nextDoubt;
  field.onchange = () => goTo(field.valueAsNumber || 0);
  watch(() => {
    button("play").textContent = store.playing ? "Pause" : "Play";
    button("doubt").disabled = !store.timeline.doubts.length;
    if (document.activeElement !== field) field.value = `${store.frame}`;
  });
  addEventListener("pagehide", () => sessionStorage.setItem(store.project.key, `${store.frame}`));
}
