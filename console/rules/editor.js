// An input for the rule language, with colours and completion.

import { codeArea } from "../ui/code-area.js";
import { fill } from "../ui/dom.js";
import { suggestions } from "../ui/suggestions.js";
import { complete } from "./completion.js";
import { highlight } from "./highlight.js";

/** @import { Collection } from "../api/types.js" */
/** @import { Space } from "../api/space.js" */
/** @import { Name } from "./completion.js" */

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {object} options
 * @param {string} options.label
 * @param {string} options.value
 * @param {string} options.placeholder
 * @param {(source: string) => void} [options.oninput]
 * @param {(source: string) => void} [options.onenter] Without it, Enter starts a new line.
 */
export function expressionEditor(space, collection, options) {
  const { label, value, placeholder, oninput, onenter } = options;
  /** @param {string} source */
  const changed = (source) => {
    paint();
    offer(false);
    oninput?.(source);
  };
  const { element, area, copy, replace } = codeArea({
    label,
    value,
    placeholder,
    oninput: changed,
  });

  /** @param {number | null} [errorAt] */
  const paint = (errorAt) => fill(copy, highlight(area.value, errorAt), "\n");
  const before = () => area.value.slice(0, area.selectionStart);

  const list = suggestions(area, (/** @type {Name} */ name) => {
    const caret = area.selectionStart;
    const start = caret - complete(space, collection, before()).typed.length;
    replace(start, caret, name.label + (name.partial ? "." : ""));
  });

  /** @param {boolean} asked Whether to offer names though none has been begun. */
  const offer = (asked) => {
    const { typed, names } = complete(space, collection, before());
    const column = before().length - before().lastIndexOf("\n") - 1 - typed.length;
    list.element.style.setProperty("--column", String(column));
    // In a filter, the first word may be one to search for, which Enter must not replace.
    const mayBeSearch = onenter && !asked && /^[\w\s]*$/.test(area.value);
    list.show(asked || /[\w@.:]$/.test(before()) ? names : [], !mayBeSearch);
  };

  area.addEventListener("click", () => list.show([]));
  area.addEventListener("keydown", (event) => {
    if (event.defaultPrevented) return;
    if (event.key === " " && event.ctrlKey) offer(true);
    else if (event.key === "Enter" && onenter) {
      list.show([]);
      onenter(area.value);
    } else return void (/^(ArrowLeft|ArrowRight|Home|End)$/.test(event.key) && list.show([]));
    event.preventDefault();
  });

  paint();
  element.append(list.element);
  return { element, area, paint, isOffering: () => !list.element.hidden };
}

/**
 * The editor as a filter, which Enter applies and emptying clears.
 * @param {Space} space
 * @param {Collection} collection
 * @param {string} value
 * @param {(filter: string) => void} apply
 */
export function filterBox(space, collection, value, apply) {
  const example = collection.fields.find(({ type, system }) => type === "text" && !system);
  const { element, area } = expressionEditor(space, collection, {
    label: "Filter",
    value,
    placeholder: example ? `Search, or filter: ${example.name} ~ "a"` : "Search or filter",
    oninput: (source) => source === "" && apply(""),
    onenter: (source) => apply(source.trim()),
  });
  area.dataset.search = "";
  element.classList.add("grow");
  return element;
}
