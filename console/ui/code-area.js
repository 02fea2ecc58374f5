// The base of the editors for rules and for JavaScript.
//
// A transparent textarea lies over a coloured copy of its text, so editing stays the browser's.

import { h } from "./dom.js";
import { applyEdit } from "./text.js";
import { touch } from "./unsaved.js";

/**
 * @param {object} options
 * @param {string} options.label
 * @param {string} options.value
 * @param {string} [options.placeholder]
 * @param {(source: string) => void} options.oninput The source keeps the line endings of `value`.
 */
export function codeArea({ label, value, placeholder, oninput }) {
  const plain = { spellcheck: "false", autocapitalize: "off", autocomplete: "off" };
  const area = h("textarea", { ...plain, rows: 1, placeholder, "aria-label": label }, value);
  const copy = h("pre", { "aria-hidden": "true" });
  let source = value;
  area.addEventListener("input", () => oninput((source = applyEdit(source, area.value))));

  /**
   * Replaces a range as typing would, so that it can be undone.
   * @param {number} start
   * @param {number} end
   * @param {string} text
   */
  const replace = (start, end, text) => {
    area.setSelectionRange(start, end);
    if (document.execCommand(text ? "insertText" : "delete", false, text)) return;
    area.setRangeText(text, start, end, "end");
    touch(area);
  };
  return { element: h("div", "expression", copy, area), area, copy, replace };
}
