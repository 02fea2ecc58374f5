// Cuts source text into the pieces that are coloured.

/** @typedef {{ text: string, end: number, kind: string }} Token */

/**
 * @param {Record<string, RegExp>} patterns By the kind of token. The first that matches decides.
 * @returns {(source: string) => Token[]}
 */
export function tokenizer(patterns) {
  const all = Object.entries({ ...patterns, other: /[^]/ });
  const token = new RegExp(all.map(([kind, it]) => `(?<${kind}>${it.source})`).join("|"), "gu");
  return (source) =>
    [...source.matchAll(token)].map(({ 0: text, index, groups = {} }) => ({
      text,
      end: index + text.length,
      kind: all.find(([kind]) => groups[kind] !== undefined)?.[0] ?? "other",
    }));
}
