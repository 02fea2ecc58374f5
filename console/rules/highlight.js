// Colours the rule language. It only cuts text into words: the gateway judges whether it is right.

import { h } from "../ui/dom.js";
import { tokenizer } from "../ui/tokens.js";

export const tokens = tokenizer({
  comment: /\/\/.*/,
  text: /"(?:\\.|[^"\\])*"?|'(?:\\.|[^'\\])*'?/,
  variable: /@[\w.:]*/,
  literal: /(?:\d[\w.]*|true|false|null)\b/,
  name: /\w[\w.:]*/,
  operator: /[?!=<>~&|]+/,
});

/**
 * @param {string} source
 * @param {number | null} [position] Of an error, in characters from 0. Its word is underlined.
 */
export function highlight(source, position) {
  const all = tokens(source);
  const offset = [...source].slice(0, position ?? 0).join("").length;
  const words = all.filter(({ text }) => text.trim());
  const wrong = position != null && (words.find(({ end }) => end > offset) ?? words.at(-1));
  return all.map((token) =>
    h("span", `token-${token.kind}${token === wrong ? " wrong" : ""}`, token.text),
  );
}
