// Footage and annotations that are dropped or chosen.
import { complain, post, report, whileSaying } from "./api.js";
import { ask } from "./ask.js";
import { controlOf, wordsOf } from "./connection.js";
import { button, dialog, element, input, make } from "./dom.js";
import { firstFrameOf, goTo, say, store, thingOf, update } from "./store.js";
import { bundle, isPicture, onDrop, upload, uploadWords } from "./upload.js";

const ANNOTATIONS = /\.(csv|json|names|roi|txt|xml|ya?ml|zip)$/i;

/** @param {import("./upload.js").Footage} footage */
async function take(footage) {
  try {
    if (
      await upload(footage, (share) => update({ task: { words: uploadWords(footage.name, share), share } }))
    )
      location.reload();
  } catch (error) {
    report(error);
  }
  update({ task: null });
}

/**
 * @param {File[]} files
 * @param {Record<string, string>} options
 * @returns {Promise<unknown>}
 */
async function importShapes(files, options = {}) {
  const path = `prompts/${store.frame}?${new URLSearchParams(options)}`;
  try {
    const { understood = [], marked = [] } = await whileSaying("Linking the shapes into objects", () =>
      post(path, { body: bundle(files) }),
    );
    const things = marked.flatMap((id) => thingOf(id) ?? []);
    if (things.length && understood.length)
      goTo(Math.min(...things.map((thing) => firstFrameOf(thing) ?? store.frame)));
    if (understood.length) tell("Imported", understood, files, options, things.length > 0);
  } catch (error) {
    const control = controlOf(error);
    if (control === "cancelled") return say("The import was cancelled");
    if (control === "score") return tell("Nothing was imported", [wordsOf(error)], files, options, false);
    if (control !== "numbering") return complain("The import", error);
    const first = await ask({
      title: "Which frame is the first?",
      text: `${wordsOf(error)}.`,
      choices: ["They count from 0", "They count from 1"],
    });
    return first && importShapes(files, { ...options, first_number: first.slice(-1) });
  }
}

/**
 * @param {string} title
 * @param {string[]} lines
 * @param {File[]} files
 * @param {Record<string, string>} options
 * @param {boolean} isEntered Whether the import must be undone before it is made again.
 */
function tell(title, lines, files, options, isEntered) {
  element("import-title").textContent = title;
  element("understood").replaceChildren(...lines.map((line) => make("li", line)));
  input("least").value = options.min_score ?? "";
  element("import-form").onsubmit = async () => {
    const others = Object.entries({ ...options, min_score: input("least").value }).filter(
      ([, value]) => value,
    );
    if (isEntered) await post("undo");
    importShapes(files, Object.fromEntries(others));
  };
  dialog("imported").showModal();
}

/** @param {import("./upload.js").Footage} dropped */
async function sort(dropped) {
  const { name, files } = dropped;
  if (files.every((file) => ANNOTATIONS.test(file.name))) return importShapes(files);
  // A JPEG is too lossy for a mask.
  if (!files.every((file) => isPicture(file) && !/\.jpe?g$/i.test(file.name))) return take(dropped);
  const choices = ["New footage", "Masks for this clip"];
  const answer = await ask({
    title: "What is this?",
    text: `You dropped ${files.length > 1 ? `${files.length} pictures` : name}.`,
    choices,
  });
  if (answer) return answer === choices[0] ? take(dropped) : importShapes(files);
}

export function startFiles() {
  const picker = input("import-files");
  button("import").onclick = () => picker.click();
  picker.onchange = () => {
    if (picker.files?.length) importShapes([...picker.files]);
    picker.value = "";
  };
  onDrop(sort);
}
