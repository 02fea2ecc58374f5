// A table of records.

import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { table } from "../ui/table.js";
import { cell } from "./cells.js";
import { shownColumns } from "./columns.js";
import { isSpellable } from "./filters.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Row } from "../api/types.js" */
/** @import { TableColumn } from "../ui/table.js" */
/** @import { Column } from "./columns.js" */

const UNSORTED = ["json", "geoPoint", "vector", "file"];

/**
 * @typedef {object} GridOptions
 * @property {(row: Row, element: HTMLElement) => unknown} open
 * @property {{ by: string, change: (sort: string) => void }} [sort]
 * @property {TableColumn<Row>} [lead] A column before the fields.
 */

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Row[]} rows
 * @param {GridOptions} options
 */
export function grid(space, collection, rows, { open, sort, lead }) {
  // A generated id says little, so it comes last.
  const rank = (/** @type {Column} */ { field }) =>
    Number(!collection.attached && !!field.primaryKey);
  const columns = shownColumns(collection)
    .sort((a, b) => rank(a) - rank(b))
    .map((column) => ({
      ...heading(column, sort),
      class: `of-${column.field.type}`,
      cell: (/** @type {Row} */ row) => cell(space, collection, column, row),
    }));
  const element = table(collection.name, lead ? [lead, ...columns] : columns, rows, open);
  element.classList.toggle("managed", !collection.attached);
  return element;
}

/**
 * @param {Column} column
 * @param {GridOptions["sort"]} sort
 */
function heading({ name, key, field }, sort) {
  if (!sort || UNSORTED.includes(field.type) || !isSpellable(key)) return { title: name };
  const [up, down] = [sort.by === key, sort.by === `-${key}`];
  const onclick = () => sort.change(up ? `-${key}` : down ? "" : key);
  return {
    title: h("button", { onclick }, name, (up || down) && icon(up ? "up" : "down")),
    heading: { "aria-sort": up ? "ascending" : down && "descending" },
  };
}
