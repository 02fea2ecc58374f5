// JSON whose numbers keep their digits: a `bigint` key, or the `12.50` of a `numeric`.

const SAFE_DIGITS = 15;

/** @type {(text: string) => unknown} */
const rawJSON = Reflect.get(JSON, "rawJSON");

/**
 * @param {number} longerThan Shorter numbers become doubles, however they are written.
 * @returns {(text: string) => any}
 */
const parser = (longerThan) => (text) =>
  JSON.parse(text, (_, value, /** @type {{ source?: string }} */ context = {}) => {
    const { source = "" } = context;
    const isKept = typeof value === "number" && source.length > longerThan;
    return isKept && source !== String(value) ? rawJSON(source) : value;
  });

/** Keeps the numbers that are too long for a double. */
export const parse = parser(SAFE_DIGITS);

/** Keeps every number that a double would print differently. */
export const parseExact = parser(0);

/** @param {unknown} value Whether it is a number, with its digits kept or not. */
export const isNumber = (value) =>
  typeof value === "number" || Reflect.get(JSON, "isRawJSON")(value);

/**
 * @param {unknown} a
 * @param {unknown} b
 */
export const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/**
 * A deep copy. `structuredClone` cannot copy a number that has kept its digits.
 * @template T
 * @param {T} value
 * @returns {T}
 */
export const clone = (value) => parseExact(JSON.stringify(value));

/**
 * Any value as one line of text.
 * @param {unknown} value
 */
export const asText = (value) =>
  typeof value === "string" ? value : value == null ? "" : JSON.stringify(value);

/** @param {unknown} value */
export const pretty = (value) => JSON.stringify(value, null, 2);

/**
 * The keys of `draft` whose values are not those of `original`.
 * @param {Record<string, unknown>} original
 * @param {Record<string, unknown>} draft
 */
export function changes(original, draft) {
  const differs = (/** @type {[string, unknown]} */ [key, value]) => !isSame(value, original[key]);
  return Object.fromEntries(Object.entries(draft).filter(differs));
}
