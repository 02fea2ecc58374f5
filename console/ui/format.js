// Numbers and times, in the reader's locale.

/** @param {number} number */
export const count = (number) => number.toLocaleString();

/**
 * @param {number} number
 * @param {string} noun
 */
export const counted = (number, noun) =>
  `${count(number)} ${number === 1 ? noun : `${noun.replace(/ry$/, "rie")}s`}`;

const BYTE_UNITS = ["bytes", "kB", "MB", "GB", "TB"];

/** @param {number} number */
export function bytes(number) {
  const power = Math.min(Math.floor(Math.log10(number || 1) / 3), BYTE_UNITS.length - 1);
  const scaled = (number / 1000 ** power).toLocaleString([], { maximumSignificantDigits: 3 });
  return `${scaled} ${BYTE_UNITS[power]}`;
}

/** @param {number} seconds Since 1970. */
export const clock = (seconds) =>
  new Date(seconds * 1000).toLocaleTimeString([], { timeStyle: "short" });

/** @param {string} time As the API writes one, with a `T` or a space. */
export const secondsOf = (time) => Date.parse(time.replace(" ", "T")) / 1000;

/** @param {number | string} time Seconds since 1970, or as the API writes a time. */
export function moment(time) {
  const date = new Date((typeof time === "string" ? secondsOf(time) : time) * 1000);
  return date.toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
}
