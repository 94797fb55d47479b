// Asking the user one thing.
import { wordsOf } from "./connection.js";
import { make } from "./dom.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} text
 * @property {string[]} [choices] The buttons. The last is the usual one.
 * @property {{value?: string, placeholder?: string}} [field]
 * @property {(answer: string) => Promise<unknown>} [act] If it fails, the question stays, and says why.
 */

/**
 * Resolves to what was typed, or with no field to the choice. Null if the user cancels.
 * @param {Question} question
 * @returns {Promise<string | null>}
 */
export function ask({ title, text, choices = ["OK"], field, act }) {
  const [dialog, form, buttons] = [make("dialog", "", "question"), make("form"), make("p", "", "options")];
  const input = Object.assign(make("input"), { maxLength: 200, required: true, ariaLabel: title }, field);
  const problem = Object.assign(make("p", "", "problem"), { role: "alert", hidden: true });
  const cancel = Object.assign(make("button", "Cancel", "quiet"), { type: "button" });
  buttons.append(
    cancel,
    ...choices.map((one) => make("button", one, one === choices.at(-1) ? "primary" : "")),
  );
  form.append(make("h2", title), make("p", text), ...(field ? [input] : []), problem, buttons);
  document.body.appendChild(dialog).append(form);
  dialog.showModal();
  cancel.onclick = () => dialog.close();
  return new Promise((resolve) => {
    dialog.onclose = () => (dialog.remove(), resolve(null));
    form.onsubmit = async (event) => {
      event.preventDefault();
      const answer = field ? input.value : (event.submitter?.textContent ?? "");
      try {
        await act?.(answer);
        resolve(answer);
        dialog.close();
      } catch (error) {
        Object.assign(problem, { textContent: wordsOf(error), hidden: false });
        input.select();
      }
    };
  });
}
