// The export dialog, and its options, which the project keeps.
import { attempt, post } from "./api.js";
import { wordsOf } from "./connection.js";
import { button, dialog, element, find, input, make } from "./dom.js";
import { startReview } from "./review.js";
import { store } from "./store.js";

const who = find("blur-who", HTMLSelectElement);
const kinds = [...element("formats").querySelectorAll("button")];
const ticked = () =>
  [...element("blur-ids").querySelectorAll("input")]
    .filter(({ checked }) => checked)
    .map(({ value }) => Number(value));

/**
 * @param {string} text
 * @param {boolean} isProblem
 */
const tell = (text, isProblem = false) =>
  Object.assign(element("saved"), { textContent: text, className: isProblem ? "problem" : "" });

/** @param {() => Promise<unknown>} work What goes wrong is told in the dialog, where it can be put right. */
async function inDialog(work) {
  try {
    await work();
  } catch (error) {
    tell(wordsOf(error), true);
  }
  showProject();
}

/** @param {string} kind */
async function download(kind) {
  const answer = await post(`export/${kind}`);
  Object.assign(make("a"), { href: answer.download, download: "" }).click();
}

function keepBlur() {
  const [ids, all] = [
    ticked(),
    store.project.objects.filter(({ prompts, course }) => course || prompts.length).map(({ id }) => id),
  ];
  if (who.value !== "all" && !ids.length) throw new Error("Tick at least one object.");
  const choices = {
    all: { blur: "all" },
    only: { blur: ids },
    others: { blur: all.filter((id) => !ids.includes(id)) },
    except: { blur_except: ids },
  };
  return attempt({ kind: "options", ...choices[/** @type {keyof choices} */ (who.value)] });
}

async function keepFrames() {
  const [start, last] = [input("export-first").valueAsNumber, input("export-last").valueAsNumber];
  const { complete } = await attempt({
    kind: "frames",
    start,
    stop: last < store.project.count - 1 ? last + 1 : null,
  });
  tell(
    complete
      ? `The part is now frames ${start} to ${last}. Your work on the others is kept.`
      : "Some of those frames are not tracked yet. Close this, and press Track.",
    !complete,
  );
}

function showProject() {
  const { first, last, command, oldExports, exportOptions } = store.project;
  const { choke = 0, feather = 0 } = exportOptions.alpha ?? exportOptions.soft ?? {};
  for (const [id, value] of Object.entries({ "export-first": first, "export-last": last, choke, feather }))
    if (input(id) !== document.activeElement) input(id).value = `${value}`;
  for (const one of kinds) one.classList.toggle("old", oldExports.includes(one.dataset.kind ?? ""));
  element("blur-ids").hidden = who.value === "all";
  element("command").textContent = command;
}

export function openExports() {
  const { objects, folder, times, exportOptions } = store.project;
  const { blur, blur_except: clear } = exportOptions.blur ?? {};
  // With most of them blurred, the few that are not say more.
  const rest =
    blur &&
    blur.length > objects.length / 2 &&
    objects.map(({ id }) => id).filter((id) => !blur.includes(id));
  const ids = clear ?? (rest && rest.length ? rest : blur) ?? [];
  who.value = clear ? "except" : !blur ? "all" : ids === rest ? "others" : "only";
  element("blur-ids").replaceChildren(
    ...objects.map(({ id, name }) => {
      const label = make("label", name === `object ${id}` ? ` ${name}` : ` ${id} ${name}`);
      label.prepend(Object.assign(make("input"), { type: "checkbox", value: id, checked: ids.includes(id) }));
      return label;
    }),
  );
  tell(
    `A copy of each export stays in ${folder}.${times ? "" : " With no frame rate, times and speeds are blank."}`,
  );
  showProject();
  dialog("exports").showModal();
}

export function startExports() {
  button("export").onclick = openExports;
  who.onchange = element("blur-ids").onchange = () =>
    inDialog(async () => (who.value === "all" || ticked().length > 0) && keepBlur());
  input("export-first").onchange = input("export-last").onchange = () => inDialog(keepFrames);
  for (const key of ["choke", "feather"])
    input(key).onchange = () =>
      inDialog(() => attempt({ kind: "options", [key]: input(key).valueAsNumber || 0 }));
  for (const one of kinds) {
    const [kind, name] = [one.dataset.kind ?? "", one.firstChild?.textContent];
    one.onclick = () =>
      inDialog(async () => {
        tell(kind === "blur" ? "Getting the review ready…" : `Writing: ${name}…`);
        if (kind === "blur") return keepBlur().then(() => startReview(() => download(kind)));
        await download(kind);
        tell(`Your browser is saving: ${name}. There is a copy in ${store.project.folder}.`);
      });
  }
}
