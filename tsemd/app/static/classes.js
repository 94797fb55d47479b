// The chosen object's class.
import { edit } from "./api.js";
import { element, find, make } from "./dom.js";
import { store, thingOf, update, watch } from "./store.js";

const input = find("class", HTMLInputElement);
let [typingFor, offered] = [0, ""];

function show() {
  const thing = thingOf(store.selected);
  const classes = [...new Set(store.project.objects.map(({ category }) => category).filter(Boolean))];
  input.disabled = !thing;
  if (input !== document.activeElement && !store.pending.includes(store.selected))
    input.value = thing?.category ?? "";
  if (offered === `${classes}`) return;
  offered = `${classes}`;
  element("classes").replaceChildren(...classes.map((name) => make("option", name)));
}

export function startClasses() {
  input.onfocus = () => (typingFor = store.selected);
  input.onblur = () => {
    if (input.value.trim() === thingOf(typingFor)?.category) update({});
    else edit("class", { kind: "class", id: typingFor, name: input.value });
  };
  watch(show);
}
