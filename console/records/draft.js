// What has been edited in a record's form, and whether a reply shows that it was stored.

import { asText, isNumber, isSame, parseExact } from "../api/json.js";
import { isMultiple, isSecret, listOf } from "../collection/kinds.js";
import { isDocument } from "./columns.js";
import { documentOf } from "./store.js";

/** @import { Row } from "../api/types.js" */
/** @import { Column } from "./columns.js" */

/**
 * A column's value as the form edits it. That of a document is its text, or `null` for NULL.
 * @param {Row} row
 * @param {Column} column
 */
export function valueIn(row, column) {
  const value = Object.hasOwn(row, column.key) ? row[column.key] : undefined;
  if (!isDocument(column) || value === undefined) return value;
  const text = documentOf(row, column.name);
  return text === undefined && value !== null ? JSON.stringify(value) : (text ?? null);
}

export class Draft {
  /** @type {Map<Column, unknown>} */
  edits = new Map();

  /**
   * Files to upload, and the names of stored ones to remove.
   * @type {Map<Column, { added: File[], removed: string[] }>}
   */
  files = new Map();

  /** @type {Map<Column, unknown>} */
  #stored = new Map();

  /** @param {Row} [row] The record as the form first showed it. */
  constructor(row) {
    this.row = row;
  }

  /** @param {Column} column In a new record, `undefined` leaves the value to the server. */
  initial(column) {
    if (this.#stored.has(column)) return this.#stored.get(column);
    if (this.row) return valueIn(this.row, column);
    return column.isFilled ? undefined : (column.field.default ?? undefined);
  }

  /**
   * @param {Column} column
   * @param {unknown} value
   */
  set(column, value) {
    if (value === undefined || isSame(value, this.initial(column))) this.edits.delete(column);
    else this.edits.set(column, value);
  }

  /**
   * Someone else has stored this value, so going back to the one first shown is now an edit.
   * @param {Column} column
   * @param {unknown} value
   */
  rebase(column, value) {
    this.#stored.set(column, value);
  }

  /** @param {Column} column Its edit has been stored, and is not sent again. */
  settle(column) {
    if (this.edits.has(column)) this.#stored.set(column, this.edits.get(column));
    this.edits.delete(column);
    const files = this.files.get(column);
    if (files) files.added = [];
  }

  /** The columns that a save would write. */
  touched() {
    const files = [...this.files].filter(([, it]) => it.added.length + it.removed.length > 0);
    return [...this.edits.keys(), ...files.map(([column]) => column)];
  }

  /** Only what was edited, so defaults apply and the other values stay byte for byte. */
  body() {
    const members = [...this.edits].flatMap(([column, value]) => {
      // A document goes as it was typed, since parsing it here would reorder its keys.
      const json = isDocument(column) && value !== null ? value : JSON.stringify(value);
      const isPassword = column.field.type === "password" && column.field.system;
      const keys = isPassword ? [column.key, "passwordConfirm"] : [column.key];
      return keys.map((key) => `${JSON.stringify(key)}:${json}`);
    });
    const form = new FormData();
    for (const [{ key, field }, { added, removed }] of this.files) {
      if (removed.length > 0) members.push(`"${key}-":${JSON.stringify(removed)}`);
      for (const file of added) form.append(isMultiple(field) ? `${key}+` : key, file);
    }
    const json = `{${members.join()}}`;
    if (form.keys().next().done) return json;
    form.append("@jsonPayload", json);
    return form;
  }

  /**
   * The edited columns for which `stored` has another value than was sent.
   * @param {Row} stored
   */
  unconfirmed(stored) {
    const edits = [...this.edits].filter(
      ([column, sent]) =>
        !isSecret(column.field) && !isEquivalent(column, sent, valueIn(stored, column)),
    );
    const uploads = [...this.files].filter(([{ key }, { added, removed }]) => {
      const names = listOf(stored[key]);
      const before = listOf(this.row?.[key]);
      const arrived = names.filter((name) => !before.includes(name));
      return arrived.length < added.length || removed.some((name) => names.includes(name));
    });
    return [...edits, ...uploads].map(([column]) => column);
  }
}

/**
 * Whether the values differ at most in how they are written.
 * @param {Column} column
 * @param {unknown} sent
 * @param {unknown} stored
 */
function isEquivalent(column, sent, stored) {
  if (stored === undefined) return false;
  if (isDocument(column)) {
    // A `json` value is its text, with its white space and any repeated key.
    if (column.sqlType === "json" || sent === null || stored === null) return sent === stored;
    [sent, stored] = [sent, stored].map((text) => parseExact(asText(text)));
  }
  if (column.field.type === "date" && sent && stored) {
    const [a, b] = [sent, stored].map((time) => Date.parse(withZone(asText(time))));
    if (a === b) return true;
  }
  // In a managed collection, `null` stands for the unset value of any type.
  if (!column.sqlType && sent === null)
    return !listOf(stored).some((it) => canonical(it) !== "0" && it);
  return canonical(sent) === canonical(stored);
}

/** @param {string} time */
const withZone = (time) => time.replace(" ", "T").replace(/T[\d:.]+$/, "$&Z");

/**
 * JSON with its keys in order, and its numbers without the zeros that end a fraction.
 * @param {unknown} value
 */
const canonical = (value) =>
  JSON.stringify(value, (_, it) => {
    if (isNumber(it)) {
      const text = JSON.stringify(it);
      return parseExact(
        /e/i.test(text) ? JSON.stringify(Number(text)) : text.replace(/\.0*$|(\.\d*?)0+$/, "$1"),
      );
    }
    const isObject = typeof it === "object" && it && !Array.isArray(it);
    return isObject
      ? Object.fromEntries(Object.entries(it).sort(([a], [b]) => (a < b ? -1 : 1)))
      : it;
  });
