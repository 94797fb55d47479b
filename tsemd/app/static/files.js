// Footage in, exports out.
import { send, url } from "./api.js";
import { button, element, find, make } from "./dom.js";
import { store } from "./store.js";

const dialog = find("exports", HTMLDialogElement);
const chooser = find("file", HTMLInputElement);

/** @param {File | undefined} file */
function upload(file) {
  if (file) send(`upload?name=${encodeURIComponent(file.name)}`, file);
  chooser.value = "";
}

/** @param {{kind: string, purpose: string}} format */
function choice({ kind, purpose }) {
  const choose = make("button", kind);
  choose.dataset.kind = kind;
  choose.append(make("small", purpose));
  choose.onclick = async () => {
    element("saved").textContent = `Writing ${kind}…`;
    if (!(await send(`export/${kind}`))) return dialog.close();
    element("saved").textContent =
      `Your browser is saving ${kind}. There is a copy in ${store.project.folder}.`;
    Object.assign(make("a"), { href: url(`download/${kind}`), download: "" }).click();
  };
  return choose;
}

function showExports() {
  const { formats, folder, command } = store.project;
  element("formats").replaceChildren(
    ...[{ kind: "masks", purpose: "A PNG for each frame, and a table" }, ...formats].map(choice),
  );
  element("saved").textContent = `The masks are already saved in ${folder}.`;
  element("command").textContent = command;
  dialog.showModal();
}

export function startFiles() {
  button("export").onclick = showExports;
  button("close").onclick = () => dialog.close();
  button("open").onclick = () => chooser.click();
  chooser.onchange = () => upload(chooser.files?.[0]);
  for (const kind of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(kind, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", kind === "dragover");
      if (kind === "drop") upload(event.dataTransfer?.files[0]);
    });
  }
}
