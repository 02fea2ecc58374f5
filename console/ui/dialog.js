// Modal dialogs, in the middle or as a drawer at the side.

import { button, copyable, iconButton } from "./controls.js";
import { h } from "./dom.js";
import { form } from "./form.js";
import { input } from "./inputs.js";
import { notice } from "./notices.js";
import { mayLeave } from "./unsaved.js";

/** @import { Child } from "./dom.js" */

/**
 * @param {string} title
 * @param {(close: () => void) => Child} content
 * @param {"" | "drawer" | "palette" | "pinned"} kind Only its content can close a pinned one.
 */
export function openDialog(title, content, kind = "") {
  // Left to itself, a browser closes a dialog at the second Escape, whatever the page says.
  const dialog = h("dialog", { class: kind, "aria-label": title, closedby: "none" });
  const close = () => dialog.close();
  const dismiss = () => kind !== "pinned" && mayLeave(dialog) && close();
  const closer = kind !== "pinned" && iconButton("close", "Close", dismiss);
  dialog.append(h("div", "sheet", h("header", {}, h("h2", {}, title), closer), content(close)));

  dialog.addEventListener("cancel", (event) => {
    // A file input sends one too, when its picker is closed without a new choice.
    if (event.target !== dialog) return;
    event.preventDefault();
    dismiss();
  });
  dialog.addEventListener("mousedown", ({ target }) => target === dialog && dismiss());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  focusFirst(dialog);
  return dialog;
}

const topDialog = () => [...document.querySelectorAll("dialog[open]")].at(-1);

let latest = 0;

/**
 * Call this before loading what a dialog will show. It gives a test of whether the dialog is still
 * wanted, which it is not once the user has asked for another, closed one, or left the screen.
 */
export function expectDialog() {
  const front = () => topDialog() ?? document.getElementById("app");
  const [turn, origin] = [++latest, front()];
  return () => turn === latest && front() === origin && !document.body.ariaBusy;
}

addEventListener("keydown", (event) => {
  const top = topDialog();
  if (!top || event.key !== "Escape" || event.defaultPrevented || event.isComposing) return;
  event.preventDefault();
  top.dispatchEvent(new Event("cancel"));
});

/** @param {Element} dialog */
function focusFirst(dialog) {
  const first = dialog.querySelector(
    ":is(input, textarea):not(:disabled, [readonly], [type=radio], .null)",
  );
  if (first instanceof HTMLElement) first.focus();
}

/**
 * Asks before something that cannot be undone, and does it. Resolves to whether it was done.
 * @param {object} question
 * @param {string} question.title
 * @param {Child} question.text
 * @param {string} question.label
 * @param {string} [question.name] Must be typed to go on.
 * @param {() => Promise<unknown>} action
 * @returns {Promise<boolean>}
 */
export function confirmThen({ title, text, label, name }, action) {
  const draft = { name: "" };
  /** @type {Promise<unknown> | undefined} */
  let running;
  const dialog = openDialog(title, (close) => {
    const submit = async () => {
      if (name && draft.name !== name) throw new Error(`Type ${name} to go on.`);
      await (running = action());
      close();
    };
    const actions = button("Cancel", { onclick: close });
    return form(
      { label, kind: "danger", submit, actions, disposable: true },
      typeof text === "string" ? h("p", {}, text) : text,
      name && input(draft, { key: "name", label: `Type ${name} to confirm` }),
    );
  });
  // Closing the dialog does not stop a request that is under way.
  const outcome = () =>
    running?.then(
      () => true,
      () => false,
    ) ?? false;
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(outcome())));
}

/**
 * As {@link confirmThen}, for saving a form. A failure closes the question and is thrown, so that
 * the form shows each fault beside its input.
 * @param {Parameters<typeof confirmThen>[0]} question
 * @param {() => Promise<unknown>} save
 */
export async function confirmSave(question, save) {
  /** @type {unknown} */
  let failure;
  const isDone = await confirmThen(question, () => save().catch((error) => (failure = error)));
  if (failure) throw failure;
  return isDone;
}

/**
 * Shows secrets that the gateway tells only once. Resolves when they are acknowledged.
 * @param {string} title
 * @param {{ label: string, hint: string, value?: string }[]} secrets
 * @returns {Promise<unknown>}
 */
export function showSecrets(title, secrets) {
  const shown = secrets.map(
    ({ label, hint, value }) =>
      value && h("div", "field", h("h3", {}, label), copyable(value, label), h("p", "hint", hint)),
  );
  const warning = notice("warn", "Copy what you need now: it is not shown again.");
  const content = (/** @type {() => void} */ close) =>
    form({ label: "Done", submit: async () => close() }, warning, shown);
  const dialog = openDialog(title, content, "pinned");
  return new Promise((resolve) => dialog.addEventListener("close", resolve));
}
