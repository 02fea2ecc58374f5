// How a record's values are shown.

import { asText } from "../api/json.js";
import { filePath } from "../api/space.js";
import { listOf } from "../collection/kinds.js";
import { badge } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { isDocument } from "./columns.js";
import { brief, relatedNames } from "./names.js";
import { documentOf } from "./store.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Field, Row } from "../api/types.js" */
/** @import { Column } from "./columns.js" */

const MAX_ITEMS = 3;

/** @param {string} time An offset stays, but for the `Z` that a column's heading stands for. */
const toTheMinute = (time) => time.replace(/[T ](\d\d:\d\d):\d\d(\.\d+)?Z?/, " $1");

/** @param {unknown} value */
const asJson = (value) => h("span", "mono", brief(JSON.stringify(value)));

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Column} column
 * @param {Row} row
 */
export function cell(space, collection, column, row) {
  const { field, sqlType } = column;
  const value = row[column.key];
  if (value === undefined) return h("span", "unset", "not shown");
  if (sqlType && value === null) return nullCell(column, row);
  if (field.type === "json" && value !== null) return asJson(value);
  if (!sqlType && listOf(value).length === 0) return h("span", "unset", "–");
  if (typeof value === "string" && !value.trim()) return asJson(value);
  switch (field.type) {
    case "bool":
      return badge(String(value), value ? "good" : "");
    case "select":
      return few(value, (item) => badge(item));
    case "relation": {
      const names = relatedNames(space, collection, column, row);
      return few(value, (id) => badge(names.get(asText(id)) ?? asText(id)));
    }
    case "file":
      return few(
        value,
        (name) => thumbnail(space, field, row, name) ?? badge([icon("file"), name]),
      );
    case "date":
    case "autodate":
      return h("span", { title: value }, toTheMinute(asText(value)));
    case "vector":
      return h("span", "unset", `${value.length} numbers`);
    default:
      return h("span", column.name === "id" ? "mono" : "", brief(value));
  }
}

/**
 * A record has `null` both for NULL and for JSON's null. Only a row with a key can be asked which.
 * @param {Column} column
 * @param {Row} row
 */
function nullCell(column, row) {
  const text = isDocument(column) ? documentOf(row, column.name) : null;
  if (text === null) return h("i", "unset", "NULL");
  return text || !column.nullable ? asJson(null) : h("i", "unset", "NULL or null");
}

/**
 * @param {unknown} value
 * @param {(item: any) => HTMLElement} show
 */
function few(value, show) {
  const items = listOf(value);
  const more = items.length > MAX_ITEMS && h("span", "unset", `+${items.length - MAX_ITEMS}`);
  return h("span", "few", items.slice(0, MAX_ITEMS).map(show), more);
}

/**
 * @param {Space} space
 * @param {Field} field
 * @param {Row} row
 * @param {string} name
 */
export function thumbnail(space, field, row, name) {
  if (!/\.(png|jpe?g|gif|webp)$/.test(name)) return null;
  const src = `${space.url}${filePath(row, name)}?thumb=100x100`;
  const described = { class: "thumb", alt: name, title: name };
  if (!field.protected) return h("img", { ...described, src, loading: "lazy" });
  // It is loaded at once, while the token lasts.
  const image = h("img", described);
  space.fileToken().then((token) => (image.src = `${src}&token=${encodeURIComponent(token)}`));
  return image;
}
