// Footage and annotations in, exports out.
import { report, send } from "./api.js";
import { button, dialog, element, find, make } from "./dom.js";
import { store, update } from "./store.js";
import { bundle, onDrop, upload, uploadWords } from "./upload.js";

const ANNOTATIONS = /\.(csv|json|names|roi|txt|xml|ya?ml|zip)$/i;

/** @param {import("./upload.js").Footage} footage */
async function take(footage) {
  try {
    await upload(footage, (share) => update({ task: { words: uploadWords(footage.name, share), share } }));
    sessionStorage.setItem("notice", `Your work on ${store.project.title} is kept under Projects`);
    location.reload();
  } catch (error) {
    update({ task: null });
    report(error);
  }
}

/** @param {File[]} files */
async function importPrompts(files) {
  if (!files.length) return;
  update({ task: { words: "Matching the shapes to objects…", share: null } });
  await send(`prompts/${store.frame}`, {
    what: "The import",
    body: bundle(files),
    onAnswer: ({ understood }) => {
      element("understood").textContent = understood?.join("\n") ?? "";
      if (understood?.length) dialog("imported").showModal();
    },
  });
  update({ task: null });
}

/** @param {{kind: string, purpose: string}} format */
function choice({ kind, purpose }) {
  const choose = make("button", kind);
  choose.dataset.kind = kind;
  choose.append(make("small", purpose));
  if (store.project.oldExports.includes(kind))
    choose.append(make("small", "The saved one is out of date", "old"));
  choose.onclick = async () => {
    element("saved").textContent = `Writing ${kind}…`;
    if (!(await send(`export/${kind}`, { what: "The export" }))) return dialog("exports").close();
    Object.assign(make("a"), { href: store.project.download, download: "" }).click();
    list(`Your browser is saving ${kind}. There is a copy in ${store.project.folder}.`);
  };
  return choose;
}

/** @param {string} news */
function list(news) {
  const { formats, command } = store.project;
  element("formats").replaceChildren(
    ...[{ kind: "masks", purpose: "A PNG for each frame, and a table" }, ...formats].map(choice),
  );
  element("saved").textContent = news;
  element("command").textContent = command;
}

export function startFiles() {
  button("export").onclick = () => {
    const { first, last, folder, times, scale } = store.project;
    const units = `${times ? ` Times: ${times}.` : ""}${scale ? ` A pixel is ${scale}.` : ""}`;
    list(`The masks of frames ${first} to ${last} are already saved in ${folder}.${units}`);
    dialog("exports").showModal();
  };
  const picker = find("import-files", HTMLInputElement);
  button("import").onclick = () => picker.click();
  picker.onchange = () => importPrompts([...(picker.files ?? [])]).then(() => (picker.value = ""));
  onDrop((footage) =>
    footage.files.every(({ name }) => ANNOTATIONS.test(name)) ? importPrompts(footage.files) : take(footage),
  );
}
