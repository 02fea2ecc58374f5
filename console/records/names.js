// What a person calls a record.

import { asText } from "../api/json.js";
import { listOf } from "../collection/kinds.js";
import { idOf, shownColumns, targetOf } from "./columns.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Row } from "../api/types.js" */
/** @import { Column } from "./columns.js" */

const MAX_CHARACTERS = 160;
const NAMING = ["name", "title", "email", "username", "label", "slug"];

/** @param {unknown} value */
export function brief(value) {
  const text = asText(value);
  return text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS).toWellFormed()}…` : text;
}

/**
 * The record's presentable field, or one with a usual name, or its first two texts, or its id.
 * @param {Collection} collection
 * @param {Row} row
 */
export function nameOf(collection, row) {
  const columns = shownColumns(collection);
  /** @param {(column: Column) => unknown} test */
  const texts = (test) =>
    columns
      .filter(test)
      .map(({ key }) => brief(row[key]))
      .filter(Boolean);
  const isPlain = (/** @type {Column} */ { isText, name, field }) =>
    isText && name !== "id" && !field.hidden && field.type !== "relation";
  return (
    texts(({ field }) => field.presentable)[0] ??
    NAMING.flatMap((usual) => texts(({ name }) => name === usual))[0] ??
    (texts(isPlain).slice(0, 2).join(" · ") || idOf(row))
  );
}

/**
 * The names of the records that a relation points at, by the value that it holds for each, as far
 * as they were expanded.
 * @param {Space} space
 * @param {Collection} collection
 * @param {Column} column
 * @param {Row} row
 * @returns {Map<string, string>}
 */
export function relatedNames(space, collection, column, row) {
  const target = targetOf(space, collection, column);
  if (!target) return new Map();
  const related = listOf(row.expand?.[column.name]);
  return new Map(
    related.map((it) => [asText(it[target.column.key]), nameOf(target.collection, it)]),
  );
}
