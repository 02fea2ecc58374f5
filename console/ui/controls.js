// Buttons, and the small pieces that screens are laid out with.

import { h, uniqueId } from "./dom.js";
import { icon } from "./icons.js";
import { toast } from "./notices.js";

/** @import { Child, Props } from "./dom.js" */
/** @import { IconName } from "./icons.js" */

/**
 * @param {string} label
 * @param {Props & { icon?: IconName, kind?: "primary" | "danger" | "quiet" }} props
 */
export function button(label, { icon: name, kind, ...props } = {}) {
  const all = { type: "button", class: `button ${kind ?? ""}`, ...props };
  return h("button", all, name && icon(name), label);
}

/**
 * @param {IconName} name
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {Props} [props]
 */
export function iconButton(name, label, onclick, props) {
  const described = { title: label, "aria-label": label, onclick, ...props };
  return h("button", { type: "button", class: "button quiet square", ...described }, icon(name));
}

/**
 * @param {Child} text
 * @param {"good" | "warn" | "bad" | ""} tone
 */
export const badge = (text, tone = "") => h("span", `badge ${tone}`, text);

/** @param {number | null} status Of an HTTP reply, if there was one. */
export const statusBadge = (status) =>
  status ? badge(status, status >= 500 ? "bad" : status >= 300 ? "warn" : "good") : badge("None");

/**
 * One choice of a few, as radio buttons.
 * @template {string} Value
 * @param {string} label
 * @param {Record<Value, string>} choices
 * @param {string} chosen
 * @param {(value: Value) => unknown} onchange
 */
export function segments(label, choices, chosen, onchange) {
  const name = uniqueId();
  const options = /** @type {Value[]} */ (Object.keys(choices)).map((value) => {
    const props = { type: "radio", name, checked: value === chosen };
    return h(
      "label",
      {},
      h("input", { ...props, onchange: () => onchange(value) }),
      choices[value],
    );
  });
  return h("div", { class: "segments", role: "radiogroup", "aria-label": label }, options);
}

/**
 * @param {string} title
 * @param {string | null} description
 * @param {...Child} children
 */
export function card(title, description, ...children) {
  const heading = h("header", {}, h("h2", {}, title), description && h("p", "hint", description));
  return h("section", { class: "card", "aria-label": title }, heading, ...children);
}

/**
 * @param {Child} title
 * @param {...Child} actions
 */
export const pageHead = (title, ...actions) =>
  h("header", "page-head", h("h1", {}, title), ...actions);

/**
 * Terms and what they stand for. One without a value is left out.
 * @param {[string, Child][]} entries
 */
export const facts = (entries) =>
  h(
    "dl",
    "facts",
    entries.flatMap(([term, value]) => (value ? [h("dt", {}, term), h("dd", {}, value)] : [])),
  );

/**
 * @param {Child} summary
 * @param {...Child} children
 */
export const folded = (summary, ...children) =>
  h("details", "folded", h("summary", {}, summary), h("div", "stack", ...children));

/**
 * @param {string} label
 * @param {string} value
 */
export const searchBox = (label, value = "") =>
  h("input", {
    type: "search",
    "data-search": true,
    placeholder: label,
    "aria-label": label,
    value,
  });

/**
 * Text with a button that copies it.
 * @param {string} text
 * @param {string} what
 */
export function copyable(text, what) {
  const block = h("pre", { tabindex: 0 }, text);
  const copy = async () => {
    // There is no clipboard API on a page that is served over plain HTTP.
    if (!navigator.clipboard) return getSelection()?.selectAllChildren(block);
    await navigator.clipboard.writeText(text);
    toast("Copied");
  };
  return h("div", "copyable", block, iconButton("copy", `Copy ${what}`, copy));
}
