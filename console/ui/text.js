// Compares two versions of a text.

/**
 * How many code units the texts share at their start, and at their end.
 * @param {string} a
 * @param {string} b
 */
export function commonEnds(a, b) {
  const most = Math.min(a.length, b.length);
  let [start, end] = [0, 0];
  while (start < most && a[start] === b[start]) start++;
  while (end < most - start && a[a.length - 1 - end] === b[b.length - 1 - end]) end++;
  if (/[\ud800-\udbff]/.test(a[start - 1] ?? "")) start--;
  if (/[\udc00-\udfff]/.test(a[a.length - end] ?? "")) end--;
  return { start, end };
}

/**
 * A textarea turns every line ending into LF. This applies one edit of it to the text itself, so
 * that the other line endings stay as they were. New lines end as the text's first line does.
 * @param {string} text
 * @param {string} edited The textarea's value.
 */
export function applyEdit(text, edited) {
  if (!text.includes("\r")) return edited;
  const units = text.match(/\r\n|[^]/g) ?? [];
  const { start, end } = commonEnds(text.replace(/\r\n?/g, "\n"), edited);
  const ending = text.match(/\r\n?|\n/)?.[0] ?? "\n";
  const middle = edited.slice(start, edited.length - end).replaceAll("\n", ending);
  return units.slice(0, start).join("") + middle + units.slice(units.length - end).join("");
}
