// What makes every field and button forgiving.

/** What the field that is being typed in held before. */
let before = "";

const isField = (/** @type {unknown} */ target) =>
  target instanceof HTMLInputElement && ["text", "number"].includes(target.type);

export function forgiveSlips() {
  addEventListener("focusin", ({ target }) => {
    if (!(target instanceof HTMLInputElement && isField(target))) return;
    before = target.value;
    target.select();
  });
  addEventListener("mousedown", (event) => {
    const { target } = event;
    if (!(target instanceof HTMLInputElement && isField(target)) || target === document.activeElement) return;
    event.preventDefault(); // Else the caret would undo the selection.
    target.focus();
  });
  addEventListener(
    "keydown",
    ({ target, key }) => {
      if (key === "Escape" && target instanceof HTMLInputElement && isField(target)) target.value = before;
    },
    true,
  );
  addEventListener(
    "click",
    (event) => {
      const isOnButton =
        event.target instanceof Element && event.target.closest("button:not([data-repeats])");
      if (event.detail < 2 || !isOnButton) return;
      event.preventDefault();
      event.stopPropagation();
    },
    true,
  );
}
