// The start page: the projects in this directory, and a place to drop new footage.
import { request, wordsOf } from "./connection.js";
import { button, element, find, make, showProgress } from "./dom.js";
import { onDrop, upload, uploadWords } from "./upload.js";

/**
 * @typedef {object} Card
 * @property {string} handle
 * @property {string} title
 * @property {string} folder
 * @property {number} objects
 * @property {string} state
 * @property {string} open
 * @property {number} changed
 */

const invitation = element("hint").textContent;

/** @param {unknown} error */
function report(error) {
  Object.assign(element("error"), { textContent: wordsOf(error), hidden: false });
  element("hint").textContent = invitation;
  showProgress(null);
}

/** @param {Promise<unknown>} opening */
const enter = (opening) => opening.then(() => location.assign("/"), report);

/**
 * @param {string} handle
 * @param {string} title
 */
function open(handle, title) {
  element("hint").textContent = `Opening ${title}…`;
  enter(request(`/api/projects/${handle}`, { method: "POST" }));
}

/** @param {import("./upload.js").Footage} footage */
function take(footage) {
  element("error").hidden = true;
  enter(
    upload(footage, (share) => {
      element("hint").textContent = uploadWords(footage.name, share);
      showProgress(share);
    }),
  );
}

/** @param {Card} project */
function card({ handle, title, folder, objects, state, open: where, changed }) {
  const [item, picture] = [make("button"), make("canvas")];
  const when = new Date(1000 * changed).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  item.append(
    picture,
    make("b", title),
    make("small", objects ? `${objects} ${objects > 1 ? "objects" : "object"} · ${state}` : state),
    make("small", `${folder} · ${when}`),
  );
  if (where) item.append(make("small", where === "here" ? "Open now" : "Open in another tsemd", "open"));
  item.onclick = () => open(handle, title);
  request(`/api/projects/${handle}`)
    .then(async (response) => {
      const image = await createImageBitmap(await response.blob());
      Object.assign(picture, { width: image.width, height: image.height });
      picture.getContext("2d")?.drawImage(image, 0, 0);
    })
    .catch(() => item.append(make("small", "Its footage cannot be found", "open")));
  return item;
}

for (const [opener, id] of [
  ["open", "file"],
  ["open-folder", "folder"],
]) {
  const chooser = find(id, HTMLInputElement);
  button(opener).onclick = () => chooser.click();
  chooser.onchange = () => {
    const files = [...(chooser.files ?? [])];
    const path = files[0]?.webkitRelativePath;
    const direct = files.filter((file) => file.webkitRelativePath.split("/").length <= 2);
    if (files.length) take({ name: path.split("/")[0] || files[0].name, files: direct, isFolder: !!path });
    chooser.value = "";
  };
}
button("demo").onclick = () => open("demo", "the demo");
onDrop(take);
try {
  const { home, projects } = await (await request("/api/projects")).json();
  element("home").textContent = `${projects.length ? "Projects" : "No projects yet"} in ${home}`;
  element("cards").replaceChildren(...projects.map(card));
} catch (error) {
  report(error);
}
