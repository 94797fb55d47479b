// The frame rate and the scale, which measures in true units need.
import { attempt } from "./api.js";
import { ask } from "./ask.js";
import { button } from "./dom.js";
import { say, store, update, watch } from "./store.js";

/** @param {import("./store.js").Point[]} ends */
export async function askLength(ends) {
  const length = await ask({
    title: "Scale",
    text: "How long is that line?",
    field: { placeholder: "10 cm" },
    choices: ["Set"],
    act: (length) => attempt({ kind: "ruler", ends, length }),
  });
  if (length === null) return;
  update({ tool: "click" });
  say(`A pixel is ${store.project.scale}`);
}

export function askRate() {
  const { times } = store.project;
  return ask({
    title: "Frame rate",
    text: `${times ? `Times now: ${times}.` : "This footage records no times, so times and speeds are blank."} How many frames were filmed in a second?`,
    field: { placeholder: "25" },
    choices: ["Set"],
    act: async (text) => {
      const fps = Number(text.replace(",", ".").replace(/\s*fps\s*$/i, ""));
      if (!(fps > 0)) throw new Error("Give a number, such as 29.97.");
      await attempt({ kind: "rate", fps });
    },
  });
}

export function startUnits() {
  button("rate").onclick = askRate;
  button("pixel").onclick = () => update({ tool: "ruler" });
  watch(() => {
    const { times, scale } = store.project;
    button("rate").textContent = times
      ? /^\d/.test(times)
        ? times.split(",")[0]
        : "Times are the file's own"
      : "No frame rate: set it…";
    button("rate").classList.toggle("unknown", !times);
    button("pixel").textContent = scale ? `A pixel is ${scale}` : "Sizes are in pixels";
  });
}
