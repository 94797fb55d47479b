// The start page: the projects in this directory, and a place to drop new footage.
import { ask } from "./ask.js";
import { controlOf, request, wordsOf } from "./connection.js";
import { button, counted, element, find, make, showPicture, showProgress } from "./dom.js";
import { forgiveSlips } from "./slips.js";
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
/** The project whose footage the next file is. */
let lacking = "";

/** @param {unknown} error */
function report(error) {
  Object.assign(element("error"), { textContent: wordsOf(error), hidden: false });
  element("hint").textContent = invitation;
  showProgress(null);
}

/**
 * @param {string} handle
 * @param {string} title
 */
async function open(handle, title) {
  element("hint").textContent = `Opening ${title}…`;
  try {
    await request(`/api/projects/${handle}`, { method: "POST" });
    location.assign("/");
  } catch (error) {
    if (controlOf(error) !== "footage") return report(error);
    element("hint").textContent = invitation;
    const choices = ["Choose its folder of frames", "Choose its video"];
    const text = `The footage of ${title} is no longer where it was. Show where it is now, and the project will keep a copy.`;
    const answer = await ask({ title: "Where is the footage?", text, choices });
    lacking = answer ? handle : "";
    if (answer) element(answer === choices[0] ? "folder" : "file").click();
  }
}

/**
 * @param {import("./upload.js").Footage} footage
 * @param {string} project
 */
async function take(footage, project = "") {
  element("error").hidden = true;
  const show = (/** @type {number} */ share) => {
    element("hint").textContent = uploadWords(footage.name, share);
    showProgress(share);
  };
  try {
    if (await upload(footage, show, { project })) location.assign("/");
    else location.reload();
  } catch (error) {
    report(error);
  }
}

/** @param {Card} project */
function rename({ handle, title }) {
  const act = (/** @type {string} */ title) =>
    request(`/api/projects/${handle}?${new URLSearchParams({ title })}`, { method: "PATCH" });
  return ask({
    title: "Rename",
    text: "What is this project called?",
    field: { value: title },
    choices: ["Rename"],
    act,
  });
}

/** @param {Card} project */
function remove({ handle, title, folder }) {
  const text = `This deletes the marks, masks and exports in ${folder}, and any copy that tsemd made of the footage. It cannot be undone.`;
  const act = async () => {
    const { news } = await (await request(`/api/projects/${handle}`, { method: "DELETE" })).json();
    element("news").textContent = news;
  };
  return ask({ title: `Remove ${title}?`, text, choices: ["Remove"], act });
}

/** @param {Card} project */
function card(project) {
  const { handle, title, folder, objects, state, open: where, changed } = project;
  const [item, face, picture, actions] = [
    make("li"),
    make("button", "", "card"),
    make("canvas"),
    make("div", "", "options"),
  ];
  face.append(
    picture,
    make("b", title),
    make("small", objects ? `${counted(objects, "object")} · ${state}` : state),
    make("small", folder),
    make("small", new Date(1000 * changed).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })),
  );
  if (where) face.append(make("small", where === "here" ? "Open now" : "Open in another tsemd", "open"));
  face.onclick = () => open(handle, title);
  for (const [words, act] of Object.entries({ Rename: rename, Remove: remove }))
    actions.append(Object.assign(make("button", words, "quiet"), { onclick: () => act(project).then(list) }));
  request(`/api/projects/${handle}`)
    .then((response) => showPicture(picture, response))
    .catch(() => face.append(make("small", "Its footage has moved; open it to say where", "open")));
  item.append(face, actions);
  return item;
}

async function list() {
  try {
    const { home, projects } = await (await request("/api/projects")).json();
    element("home").textContent = `${projects.length ? "Projects" : "No projects yet"} in ${home}`;
    element("cards").replaceChildren(...projects.map(card));
  } catch (error) {
    report(error);
  }
}

for (const [opener, id] of [
  ["open", "file"],
  ["open-folder", "folder"],
]) {
  const chooser = find(id, HTMLInputElement);
  button(opener).onclick = () => ((lacking = ""), chooser.click());
  chooser.onchange = () => {
    const files = [...(chooser.files ?? [])];
    const path = files[0]?.webkitRelativePath;
    const direct = files.filter((file) => file.webkitRelativePath.split("/").length <= 2);
    if (files.length)
      take({ name: path.split("/")[0] || files[0].name, files: direct, isFolder: !!path }, lacking);
    chooser.value = "";
  };
}
button("demo").onclick = () => open("demo", "the demo");
onDrop(take);
forgiveSlips();
list();
