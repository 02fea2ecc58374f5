// JSON that keeps every digit of numbers too long for a double, such as a `bigint` key.

const SAFE_DIGITS = 15;

/** @type {((text: string) => unknown) | undefined} */
const rawJSON = Reflect.get(JSON, "rawJSON");

/**
 * @param {string} text
 * @returns {any}
 */
export function parse(text) {
  return JSON.parse(text, (_, value, /** @type {{ source?: string }} */ context = {}) => {
    const { source = "" } = context;
    const isLossy = typeof value === "number" && source.length > SAFE_DIGITS;
    return rawJSON && isLossy && source !== String(value) ? rawJSON(source) : value;
  });
}

/**
 * A deep copy. `structuredClone` cannot copy a number that has kept its digits.
 * @template T
 * @param {T} value
 * @returns {T}
 */
export const clone = (value) => parse(JSON.stringify(value));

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
  const differs = (/** @type {[string, unknown]} */ [key, value]) =>
    JSON.stringify(value) !== JSON.stringify(original[key]);
  return Object.fromEntries(Object.entries(draft).filter(differs));
}
