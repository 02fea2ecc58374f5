// How each kind of input shows a value as text, and reads it back. A reader throws a sentence.

import { parseExact, pretty } from "../api/json.js";

/** @import { Props } from "./dom.js" */

/**
 * @typedef {object} Codec
 * @property {Props} [props]
 * @property {boolean} [tall]
 * @property {(value: any) => string} [show]
 * @property {(text: string) => unknown} [read]
 */

/** @param {string} separator */
const splitAt = (separator) => (/** @type {string} */ text) =>
  text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);

const LIST = { show: (/** @type {string[]} */ items) => items.join(", "), read: splitAt(",") };

/**
 * Numbers are typed as text. A browser's own number input changes under the mouse wheel, and hides
 * what it cannot read.
 * @satisfies {Record<string, Codec>}
 */
export const CODECS = {
  text: {},
  password: { props: { type: "password", autocomplete: "new-password" } },
  number: { read: readNumber },
  whole: { props: { inputmode: "numeric" }, read: readWhole },
  positive: { props: { inputmode: "decimal" }, read: readPositive },
  list: LIST,
  networks: { ...LIST, read: (text) => LIST.read(text).map(readNetwork) },
  lines: { tall: true, show: (items) => items.join("\n"), read: splitAt("\n") },
  prose: { props: { class: "prose", rows: 1 }, tall: true },
  code: { props: { class: "mono" }, tall: true },
  json: { props: { class: "mono" }, tall: true, show: pretty, read: readJson },
  "json-line": { props: { class: "mono" }, show: (it) => JSON.stringify(it), read: readJson },
};

/** @param {string} text */
export function readJson(text) {
  try {
    return parseExact(text);
  } catch (cause) {
    const place = String(cause).match(/line \d+ column \d+/);
    const advice = place ? `Look at ${place[0]}.` : "Text needs double quotes.";
    throw new Error(`This is not valid JSON. ${advice}`, { cause });
  }
}

/** @param {string} text It may be `+5`, `.5` or `007`, which JSON does not allow. */
export function readNumber(text) {
  if (!text.trim()) return null;
  const parts = text.trim().match(/^(?:\+|(-))?(?=\.?\d)0*(\d*)(?:(\.\d+)|\.)?(e[+-]?\d+)?$/i);
  if (!parts) throw new Error("Use a number such as 12.5.");
  const [, sign = "", whole, fraction = "", exponent = ""] = parts;
  return parseExact(sign + (whole || "0") + fraction + exponent);
}

/** @param {string} text */
function readWhole(text) {
  if (!/^\s*\d+\s*$/.test(text)) throw new Error("Use a whole number, in digits alone.");
  return readNumber(text);
}

/** @param {string} text */
function readPositive(text) {
  const number = Number(JSON.stringify(readNumber(text)));
  if (!(number > 0 && Number.isFinite(number))) throw new Error("Use a number above 0.");
  return number;
}

/** @param {string} text A lone address is the network of just that address. */
function readNetwork(text) {
  const [address, bits, extra] = text.split("/");
  const isV4 = /^((25[0-5]|(2[0-4]|1\d|[1-9])?\d)(\.(?!$)|$)){4}$/.test(address);
  const most = isV4 ? 32 : 128;
  const isAddress = isV4 || (/^[\da-f:.]+$/i.test(address) && URL.canParse(`http://[${address}]`));
  const hasLength = bits === undefined || (/^\d+$/.test(bits) && Number(bits) <= most);
  if (!isAddress || !hasLength || extra !== undefined) {
    throw new Error(`“${text}” is not a network. Write one as 10.0.0.0/8 or 2001:db8::/32.`);
  }
  return `${address}/${bits ?? most}`;
}
