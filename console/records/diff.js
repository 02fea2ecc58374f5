// Shows the part of a text that changed, with a little of what surrounds it.

import { h } from "../ui/dom.js";
import { commonEnds } from "../ui/text.js";

const CONTEXT = 40;
const MAX_CHANGE = 2000;

/**
 * @param {string} before
 * @param {string} after
 */
export function diff(before, after) {
  const { start, end } = wholeWords(before, after);
  const [lead, tail] = [after.slice(0, start), after.slice(after.length - end)];
  const [removed, added] = [before, after].map((it) => shortened(it.slice(start, it.length - end)));
  return [
    lead.length > CONTEXT ? `…${lead.slice(-CONTEXT).toWellFormed()}` : lead,
    removed && h("del", {}, removed),
    added && h("ins", {}, added),
    tail.length > CONTEXT ? `${tail.slice(0, CONTEXT).toWellFormed()}…` : tail,
  ];
}

/**
 * A change within a word or a number is easier to read as the whole of it.
 * @param {string} before
 * @param {string} after
 */
function wholeWords(before, after) {
  const { start, end } = commonEnds(before, after);
  const lead = after.slice(Math.max(start - CONTEXT, 0), start);
  const tail = after.slice(after.length - end).slice(0, CONTEXT);
  return {
    start: start - (lead.match(/[\p{L}\p{N}.]+$/u)?.[0].length ?? 0),
    end: end - (tail.match(/^[\p{L}\p{N}]+/u)?.[0].length ?? 0),
  };
}

/** @param {string} text Both of its ends are kept, since that is where the versions differ. */
const shortened = (text) =>
  text.length > MAX_CHANGE
    ? `${text.slice(0, MAX_CHANGE / 2)} … ${text.slice(-MAX_CHANGE / 2)}`.toWellFormed()
    : text;
