// A form that submits once at a time, knows when it has changed, and shows refusals in place.

import { FaultError, INVALID } from "../api/error.js";
import { button } from "./controls.js";
import { fill, h } from "./dom.js";
import { clearFaults, goToFault, showFaults, showInvalid, undoHiddenMistakes } from "./faults.js";
import { failure, messageOf, toast } from "./notices.js";
import { go } from "./router.js";

/** @import { Child } from "./dom.js" */

/**
 * @typedef {object} FormOptions
 * @property {string} label Of the button that submits.
 * @property {() => Promise<unknown>} submit
 * @property {"primary" | "danger"} [kind]
 * @property {boolean} [disposable] Whether what is typed may be lost without a question.
 * @property {Child} [actions] Shown before that button.
 */

/**
 * @param {FormOptions} options
 * @param {...Child} children
 */
export function form({ label, submit, kind = "primary", disposable, actions }, ...children) {
  const problem = h("div", "problem");
  const body = h("div", "stack", ...children);
  const footer = h("footer", {}, problem, actions, button(label, { type: "submit", kind }));
  const element = h("form", { novalidate: true }, body, footer);

  /** @param {unknown} error Its faults have been placed, or have no place. */
  const report = (error) => {
    fill(problem, failure(error));
    goToFault(element);
  };

  const run = async () => {
    const focused = document.activeElement;
    element.ariaBusy = "true";
    // What was typed from now on would not be in the request, and would be lost with the form.
    body.inert = true;
    try {
      await submit();
    } finally {
      element.ariaBusy = null;
      body.inert = false;
      if (focused instanceof HTMLElement && document.activeElement === document.body) {
        focused.focus();
      }
    }
  };

  if (!disposable) element.addEventListener("input", () => element.classList.add("changed"));
  element.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) element.requestSubmit();
  });
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    fill(problem);
    clearFaults(element);
    undoHiddenMistakes(element);
    const unplaced = showInvalid(element);
    if (unplaced) return report(new FaultError(INVALID, unplaced));
    await run().catch((error) => {
      if (!element.isConnected) return toast(messageOf(error), { bad: true });
      const isPlaced = error instanceof FaultError;
      report(isPlaced ? new FaultError(error.message, showFaults(element, error.faults)) : error);
    });
  });
  return element;
}

/**
 * A form that fills a page. Its bar appears with the first change, and saving reloads the screen.
 * @param {() => Promise<string | boolean | void>} save Gives an address to go to, or false to stay.
 * @param {...Child} children
 */
export function pageForm(save, ...children) {
  /** @param {string} [address] */
  const leave = (address) => {
    element.classList.remove("changed");
    go(address);
  };
  const submit = async () => {
    const next = await save();
    if (next === false) return;
    toast("Saved");
    if (element.isConnected) leave(typeof next === "string" ? next : undefined);
  };
  const actions = button("Discard", { kind: "quiet", onclick: () => leave() });
  const element = form({ label: "Save changes", submit, actions }, ...children);
  element.classList.add("page-form");
  return element;
}
