// Whom a rule can admit, as far as its text alone shows. Where it does not, the answer is "some".

import { tokens } from "./highlight.js";

/** @import { Token } from "../ui/tokens.js" */
/** @typedef {"none" | "some" | "all"} Reach */

const CALLER = /^@request\.auth\.[\w.]+$/;
const SIGNED_IN = /^@request\.auth\.id!=(""|'')$/;

/** @param {string} source */
const wordsOf = (source) =>
  tokens(source).filter(({ text, kind }) => text.trim() && kind !== "comment");

/**
 * @param {string | null} source
 * @returns {Reach}
 */
export function reachOfUsers(source) {
  if (source === null) return "none";
  return source === "" ||
    SIGNED_IN.test(
      wordsOf(source)
        .map(({ text }) => text)
        .join(""),
    )
    ? "all"
    : "some";
}

/**
 * @param {string | null} source
 * @param {boolean} isStandard Whether a guest's missing id is known to match no field.
 * @returns {Reach}
 */
export function reachOfGuests(source, isStandard) {
  if (!source) return source === null ? "none" : "all";
  return isFalseForGuests(wordsOf(source), isStandard) ? "none" : "some";
}

/**
 * @param {Token[]} words
 * @param {boolean} isStandard
 * @returns {boolean}
 */
function isFalseForGuests(words, isStandard) {
  const isFalse = (/** @type {Token[]} */ part) => isFalseForGuests(part, isStandard);
  const [any, all] = [split(words, "||"), split(words, "&&")];
  if (any.length > 1) return any.every(isFalse);
  if (all.length > 1) return all.some(isFalse);
  if (words[0]?.text === "(" && words.at(-1)?.text === ")") return isFalse(words.slice(1, -1));
  if (words.length !== 3) return false;

  const [caller, other] = CALLER.test(words[0].text) ? [words[0], words[2]] : [words[2], words[0]];
  if (!CALLER.test(caller.text)) return false;
  if (other.kind === "name" || other.text.startsWith("@collection.")) return isStandard;
  // Against a literal, what a guest lacks is the empty text.
  const isEmpty = other.text.length === 2;
  return other.kind === "text" && (isEmpty ? /^\??!=$/ : /^\??=$/).test(words[1].text);
}

/**
 * @param {Token[]} words
 * @param {string} operator It splits only outside parentheses.
 */
function split(words, operator) {
  /** @type {Token[][]} */
  const parts = [[]];
  let depth = 0;
  for (const word of words) {
    depth += Number(word.text === "(") - Number(word.text === ")");
    if (depth === 0 && word.text === operator) parts.push([]);
    else parts.at(-1)?.push(word);
  }
  return parts;
}
