// JSON as PocketBase's scripts meet it.

import { lazyBytes } from "./bytes.js";
import { parseExactly } from "./digits.js";

/** @type {WeakMap<object, string>} */
const texts = new WeakMap();

/**
 * The value of a JSON field: an array of the bytes of its text, which prints as that text.
 *
 * @param {string} text Empty for an unset field.
 */
export function rawJson(text) {
  const string = () => text || "null";
  const toJSON = () => parseExactly(string());
  const raw = lazyBytes(
    { text },
    { string, toString: string, [Symbol.toPrimitive]: string, toJSON },
  );
  texts.set(raw, text);
  return raw;
}

/** The text of a value of `rawJson`, or `undefined` for any other. @param {any} value */
export function rawText(value) {
  return texts.get(value);
}

/** @param {string} text @returns {any} `undefined` unless the text is JSON. */
export function tryParse(text) {
  try {
    return parseExactly(text);
  } catch {
    return undefined;
  }
}
