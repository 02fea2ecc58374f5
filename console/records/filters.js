// Writes the filters that the console itself needs: searches, and look-ups by key.

import { keyColumns, keyParts, shownColumns } from "./columns.js";

/** @import { Collection } from "../api/types.js" */
/** @import { Column } from "./columns.js" */

/** These keep a search within the length that a filter may have. */
const MAX_COLUMNS = 24;
const MAX_WORDS = 4;

/** @type {Record<string, bigint>} */
const INTEGER_BITS = { int2: 15n, int4: 31n, int8: 63n };

/** @type {Record<string, string>} */
const ESCAPES = { "\n": "n", "\r": "r", "\t": "t" };

/** @param {string} text */
export const literal = (text) =>
  `"${text.replace(/["\\\n\r\t]/g, (it) => `\\${ESCAPES[it] ?? it}`)}"`;

/** @param {string} name Whether the rule language can spell it. */
export const isSpellable = (name) => /^[a-z_]\w*$/i.test(name) && !/^(null|true|false)$/.test(name);

/** @param {string} text Whether it is words to look for, and no expression. */
export const isSearch = (text) => !/[=<>~]/.test(text);

/**
 * @param {string} name
 * @param {string} word
 */
export const contains = (name, word) =>
  `${name} ~ ${literal(`%${word.replace(/[\\%_]/g, "\\$&")}%`)}`;

/**
 * A literal that does not fit its column's type would have the whole filter refused.
 * @param {Column} column
 * @param {string} text
 */
function fits({ sqlType = "", isText }, text) {
  const bits = INTEGER_BITS[sqlType];
  if (bits) return /^-?\d+$/.test(text) && BigInt(text) >> bits === (text[0] === "-" ? -1n : 0n);
  if (sqlType === "uuid") return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text);
  if (sqlType === "numeric") return /^-?\d+(\.\d+)?$/.test(text);
  if (sqlType === "date") return new Date(`${text}T00:00Z`).toJSON()?.slice(0, 10) === text;
  return isText;
}

/**
 * The record that has this id. There is no such filter if its key has an unspellable name.
 * @param {Collection} collection
 * @param {string} id
 */
export function byId(collection, id) {
  const [columns, parts] = [keyColumns(collection), keyParts(collection, id)];
  const isWhole = columns.length === parts.length && columns.every(({ key }) => isSpellable(key));
  if (!isWhole) return undefined;
  return columns.map(({ key }, index) => `${key} = ${literal(parts[index])}`).join(" && ");
}

/**
 * The records that have each word in one of their text columns, or whose key is the text.
 * @param {Collection} collection
 * @param {string} text
 * @param {Column} [unique] Another column that the whole text may be the value of.
 * @returns {string | undefined} Nothing, if no record could match.
 */
export function bySearch(collection, text, unique) {
  const searched = shownColumns(collection)
    .filter(
      ({ key, isText }) => isText && isSpellable(key) && (collection.attached || key !== "id"),
    )
    .slice(0, MAX_COLUMNS);
  const words = text
    .split(/\s+/, MAX_WORDS)
    .map((word) => searched.map((it) => contains(it.key, word)));
  const parts = keyParts(collection, text);
  const tests = [
    searched.length > 0 && words.map((any) => `(${any.join(" || ")})`).join(" && "),
    keyColumns(collection).every((it, index) => fits(it, parts[index] ?? "")) &&
      byId(collection, text),
    unique && isSpellable(unique.key) && fits(unique, text) && `${unique.key} = ${literal(text)}`,
  ];
  return tests.filter(Boolean).join(" || ") || undefined;
}
