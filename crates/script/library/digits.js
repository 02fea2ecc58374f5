// JSON whose numbers keep the digits that a float would lose, for as long as no script changes them.
//
// A script sees an ordinary number. Its text is kept under a symbol of the object or array that
// holds it, so that it follows a copy that is made with `...`.

/** @typedef {{[key: string]: string}} Digits The text of each such number of an object, by key. */

/** @type {(json: string) => boolean} */
const mayLoseDigits = Reflect.get(globalThis, "__mayLoseDigits");
Reflect.deleteProperty(globalThis, "__mayLoseDigits");

// A script may replace these globals.
const { parse, stringify, rawJSON } = /** @type {any} */ (JSON);

const DIGITS = Symbol("digits");

/** Until it is set, writing JSON need not look at each value. */
let hasKeptDigits = false;

/** @param {string} text @returns {any} */
export function parseExactly(text) {
  return mayLoseDigits(text) ? parse(text, keep) : parse(text);
}

/** @param {unknown} value @returns {string} */
export function stringifyExactly(value) {
  return hasKeptDigits ? stringify(value, restore) : stringify(value);
}

/** @param {any} holder @returns {Digits | undefined} */
export const digitsOf = (holder) => holder[DIGITS];

/**
 * Gives an object the digits of those that its values were copied from.
 *
 * @template {object} T
 * @param {T} holder
 * @param {Digits | undefined} digits
 */
export const withDigits = (holder, digits) =>
  digits ? Object.assign(holder, { [DIGITS]: digits }) : holder;

/**
 * @this {any}
 * @param {string} key
 * @param {unknown} value
 * @param {{source: string}} context
 */
function keep(key, value, context) {
  const { source } = context;
  if (typeof value === "number" && source !== String(value)) {
    (this[DIGITS] ??= Object.create(null))[key] = source;
    hasKeptDigits = true;
  }
  return value;
}

/** A replacer for `JSON.stringify`. @this {any} @param {string} key @param {unknown} value */
export function restore(key, value) {
  const source = typeof value === "number" ? this[DIGITS]?.[key] : undefined;
  return source !== undefined && Number(source) === value ? rawJSON(source) : value;
}
