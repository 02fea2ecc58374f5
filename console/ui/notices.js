// Messages: passing, in place, and where there is nothing else to show.

import { FaultError } from "../api/error.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";

/** @import { Child } from "./dom.js" */
/** @import { IconName } from "./icons.js" */

const BRIEF_MS = 2500;
const LONG_MS = 8000;

/** @param {unknown} error */
export function messageOf(error) {
  const faults = error instanceof FaultError ? error.faults : [];
  const message = error instanceof Error ? error.message : String(error);
  return [message, ...faults.map((fault) => fault.join(": "))].join(" ");
}

/**
 * @param {string} text
 * @param {{ bad?: boolean, long?: boolean, action?: HTMLElement }} options
 */
export function toast(text, { bad = false, long = false, action } = {}) {
  document.querySelector(".toast")?.remove();
  // A popover is drawn above an open dialog.
  const props = { class: "toast", popover: "manual", role: bad ? "alert" : "status" };
  const element = h("div", props, icon(bad ? "alert" : "check"), text, action);
  document.body.append(element);
  element.showPopover();
  setTimeout(() => element.remove(), bad || long || action ? LONG_MS : BRIEF_MS);
}

/**
 * @param {"good" | "warn" | "bad"} tone
 * @param {...Child} children
 */
export const notice = (tone, ...children) =>
  h(
    "div",
    { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" },
    icon(tone === "good" ? "check" : "alert"),
    h("div", {}, ...children),
  );

/** @param {unknown} error */
export const failure = (error) => notice("bad", messageOf(error));

/**
 * @param {IconName} name
 * @param {string} title
 * @param {string} text
 * @param {...Child} actions
 */
export const empty = (name, title, text, ...actions) =>
  h("div", "empty", icon(name), h("h2", {}, title), h("p", {}, text), h("div", "row", ...actions));
