// The values of decimal fields, which a script must not round by accident.

import { toNumber } from "./cast.js";
import { failure } from "./errors.js";

/** A float keeps this many digits of any decimal number. */
const EXACT_DIGITS = 15;

/**
 * A number, or the text as it is if a float may not hold it. Saving then reads or refuses the text.
 *
 * @param {unknown} value
 */
export function toDecimal(value) {
  if (typeof value !== "string" || value === "") return toNumber(value);
  const isExact = value.length <= EXACT_DIGITS && /^-?\d+(\.\d+)?$/.test(value);
  return isExact ? Number(value) : value;
}

/**
 * The exact sum. It throws if that needs more digits than a float keeps.
 *
 * @param {string} name The field's name. @param {number} left @param {number} right
 */
export function addDecimals(name, left, right) {
  const places = Math.max(placesOf(left), placesOf(right));
  if ((Math.abs(left) + Math.abs(right)) * 10 ** places >= 10 ** EXACT_DIGITS) {
    throw failure(`a script can add to ${name} only within ${EXACT_DIGITS} digits`);
  }
  // This takes out only the error of adding binary fractions.
  return Number((left + right).toFixed(places));
}

/** How many digits the number has after the point. @param {number} number */
function placesOf(number) {
  const [digits = "", exponent] = number.toExponential().split("e");
  return Math.max(0, (digits.split(".")[1] ?? "").length - Number(exponent));
}
