// Finding a record by a few letters: for a relation, or for the user to view as.

import { asText } from "../api/json.js";
import { isMultiple, listOf } from "../collection/kinds.js";
import { badge, iconButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { control } from "../ui/inputs.js";
import { failure } from "../ui/notices.js";
import { suggestions } from "../ui/suggestions.js";
import { debounced, latestOnly } from "../ui/timing.js";
import { touch } from "../ui/unsaved.js";
import { idOf, targetOf } from "./columns.js";
import { bySearch } from "./filters.js";
import { nameOf, relatedNames } from "./names.js";
import { listRecords } from "./store.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection } from "../api/types.js" */
/** @import { Column } from "./columns.js" */
/** @import { Editing } from "./values.js" */

/** @typedef {{ collection: Collection, column?: Column }} Source Its column is the id by default. */
/** @typedef {{ label: string, detail: string, value: any, collection: Collection }} Found */

const PER_COLLECTION = 8;

/**
 * @param {Space} space
 * @param {Source[]} sources
 * @param {(found: Found) => void} pick
 */
export function recordPicker(space, sources, pick) {
  const placeholder = `Search ${sources.map(({ collection }) => collection.name).join(", ")}`;
  const input = h("input", { placeholder, autocomplete: "off", spellcheck: "false" });
  const status = h("div", { role: "status" });
  const list = suggestions(input, (/** @type {Found} */ found) => {
    input.value = "";
    pick(found);
  });
  const load = latestOnly(
    async () =>
      (await Promise.all(sources.map((it) => search(space, it, input.value.trim())))).flat(),
    (found) => {
      fill(status, found.length === 0 && h("p", "hint", "No record matches."));
      if (document.activeElement === input) list.show(found);
    },
    (error) => fill(status, failure(error)),
  );
  const loadSoon = debounced(load);
  input.addEventListener("input", () => {
    list.show([]);
    loadSoon();
  });
  input.addEventListener("click", load);
  input.addEventListener("keydown", (event) => {
    if (event.defaultPrevented || !["ArrowDown", "Enter"].includes(event.key)) return;
    event.preventDefault();
    load();
  });
  return { element: h("div", {}, h("div", "picker", input, list.element), status), input };
}

/**
 * @param {Space} space
 * @param {Source} source
 * @param {string} text
 * @returns {Promise<Found[]>}
 */
async function search(space, { collection, column }, text) {
  const filter = text && bySearch(collection, text, column);
  if (filter === undefined) return [];
  const query = { filter, perPage: PER_COLLECTION, skipTotal: 1 };
  return (await listRecords(space, collection, query)).items.flatMap((row) => {
    const value = column ? row[column.key] : idOf(row);
    const label = nameOf(collection, row);
    return value == null ? [] : { label, detail: asText(value), value, collection };
  });
}

/**
 * A relation holds the value of the column that it refers to, which need not be the key.
 * @param {Editing} editing
 * @param {Column} column
 */
export function relationInput({ space, collection, draft }, column) {
  const target = targetOf(space, collection, column);
  if (!target)
    return control({ blank: null }, draft.initial(column), (it) => draft.set(column, it));
  const names = draft.row ? relatedNames(space, collection, column, draft.row) : new Map();
  const chips = h("div", "row chips");
  let chosen = listOf(draft.initial(column));

  /** @param {unknown[]} values */
  const set = (values) => {
    chosen = isMultiple(column.field) ? [...new Set(values)] : values.slice(-1);
    const unset = column.sqlType ? null : "";
    draft.set(column, isMultiple(column.field) ? chosen : (chosen[0] ?? unset));
    draw();
    touch(chips);
    picker.input.focus();
  };
  /** @param {unknown} value */
  const chip = (value) => {
    const name = names.get(asText(value)) ?? asText(value);
    const unset = () => set(chosen.filter((other) => other !== value));
    return badge([name, iconButton("close", `Remove ${name}`, unset)]);
  };
  const draw = () => fill(chips, chosen.map(chip));

  const picker = recordPicker(space, [target], ({ value, label }) => {
    names.set(asText(value), label);
    picker.input.setCustomValidity("");
    set([...chosen, value]);
  });
  picker.input.addEventListener("input", () => {
    const advice = "Pick a record from the list, or empty this box.";
    picker.input.setCustomValidity(picker.input.value.trim() && advice);
  });
  draw();
  return h("div", "stack tight", chips, picker.element);
}
