// An editor for JavaScript: line numbers, colours, indenting, and an error at its line.

import { codeArea } from "../ui/code-area.js";
import { h, uniqueId } from "../ui/dom.js";
import { tokenizer } from "../ui/tokens.js";

/** @import { Token } from "../ui/tokens.js" */

const INDENT = "  ";

/** A longer file is not coloured, so that typing in it stays quick. */
const MAX_COLOURED = 100_000;

const KEYWORDS =
  "async await break case catch class const continue default delete do else export extends finally " +
  "for function if import in instanceof let new of return switch throw try typeof var void while yield";

const tokens = tokenizer({
  comment: /\/\/.*|\/\*[^]*?(?:\*\/|$)/,
  text: /"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?|`(?:\\[^]|[^`\\])*`?/,
  // A slash starts a regular expression only where a value can start.
  pattern: /\/(?<=(?:[(,=:[!&|?{;]|return) ?\/)(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/[\\\n])+\/[a-z]*/,
  keyword: new RegExp(`(?<!\\.)(?:${KEYWORDS.replaceAll(" ", "|")})(?![\\w$])`),
  literal: /(?:\d[\w.]*|true|false|null|undefined|this)(?![\w$])/,
  variable: /\$[\w$]*/,
  name: /[\w$]+/,
  space: /\s+/,
});

/**
 * @param {string} label
 * @param {string} value
 * @param {(source: string) => void} oninput
 */
export function scriptEditor(label, value, oninput) {
  /** @type {string[]} What each line of the copy shows, so that only changed lines are drawn. */
  let drawn = [];
  const paint = () => {
    const lines = linesOf(area.value);
    const keys = lines.map((line) => JSON.stringify(line));
    let [start, end] = [0, 0];
    const most = Math.min(keys.length, drawn.length);
    while (start < most && keys[start] === drawn[start]) start++;
    while (end < most - start && keys.at(-1 - end) === drawn.at(-1 - end)) end++;
    const old = [...copy.children];
    for (const line of old.slice(start, old.length - end)) line.remove();
    const next = old[old.length - end] ?? null;
    for (const line of lines.slice(start, lines.length - end))
      copy.insertBefore(drawLine(line), next);
    drawn = keys;
  };
  const clearError = () => copy.querySelector(".failed")?.classList.remove("failed");

  const editor = codeArea({
    label,
    value,
    oninput: (source) => {
      clearError();
      paint();
      oninput(source);
    },
  });
  const { area, copy } = editor;
  handleKeys(editor);
  paint();

  /** @param {number} line From 1. It is marked, and gets the caret. */
  const showError = (line) => {
    clearError();
    const failed = copy.children[Math.min(line, drawn.length) - 1];
    failed?.classList.add("failed");
    const caret = area.value.split("\n", line).join("\n").length;
    area.setSelectionRange(caret, caret);
    failed?.scrollIntoView({ block: "center" });
  };

  const hint = h(
    "p",
    { class: "hint", id: uniqueId() },
    "Tab indents. Press Esc and then Tab to leave the editor.",
  );
  area.setAttribute("aria-describedby", hint.id);
  return {
    element: h("div", "stack tight", h("div", "script", editor.element), hint),
    area,
    showError,
  };
}

/**
 * @param {string} source
 * @returns {[kind: string, text: string][][]}
 */
function linesOf(source) {
  /** @type {Pick<Token, "kind" | "text">[]} */
  const all = source.length > MAX_COLOURED ? [{ kind: "other", text: source }] : tokens(source);
  /** @type {[string, string][][]} */
  const lines = [[]];
  for (const { kind, text } of all) {
    for (const [index, piece] of text.split("\n").entries()) {
      if (index > 0) lines.push([]);
      if (piece) lines.at(-1)?.push([kind, piece]);
    }
  }
  return lines;
}

/** @param {[kind: string, text: string][]} pieces */
const drawLine = (pieces) =>
  h(
    "div",
    "line",
    pieces.map(([kind, text]) =>
      ["name", "space", "other"].includes(kind) ? text : h("span", `token-${kind}`, text),
    ),
  );

/** @param {ReturnType<typeof codeArea>} editor */
function handleKeys({ area, replace }) {
  let isLeaving = false;
  area.addEventListener("keydown", (event) => {
    const mayIndent = !isLeaving;
    if (event.key !== "Shift") isLeaving = event.key === "Escape";
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    const { value, selectionStart: start, selectionEnd: end } = area;
    const lineStart = value.slice(0, start).lastIndexOf("\n") + 1;
    const before = value.slice(lineStart, start);

    if (event.key === "Tab" && mayIndent) {
      if (start === end && !event.shiftKey) replace(start, end, INDENT);
      else shiftLines(area, replace, lineStart, event.shiftKey);
    } else if (event.key === "Enter") {
      const indent = `\n${before.match(/^\s*/)?.[0]}`;
      const inner = /[{[(]\s*$/.test(before) ? indent + INDENT : indent;
      const closing = inner !== indent && /[}\])]/.test(value[end] ?? "") ? indent : "";
      replace(start, end, inner + closing);
      area.setSelectionRange(start + inner.length, start + inner.length);
    } else if (/^[}\])]$/.test(event.key) && !before.trim() && before.endsWith(INDENT)) {
      replace(start - INDENT.length, end, event.key);
    } else return;
    event.preventDefault();
  });
  // Tab first arrives in the editor, and must be able to go on through the page.
  area.addEventListener("focus", () => (isLeaving = true));
  area.addEventListener("pointerup", () => (isLeaving = false));
}

/**
 * Indents or outdents the selected lines, and keeps them selected.
 * @param {HTMLTextAreaElement} area
 * @param {(start: number, end: number, text: string) => void} replace
 * @param {number} start Of the first line.
 * @param {boolean} isOutward
 */
function shiftLines(area, replace, start, isOutward) {
  const { value, selectionStart, selectionEnd } = area;
  const isCaret = selectionStart === selectionEnd;
  const end = `${value}\n`.indexOf("\n", isCaret ? selectionEnd : selectionEnd - 1);
  const lines = value.slice(start, end);
  const shifted = isOutward
    ? lines.replace(/^( {1,2}|\t)/gm, "")
    : lines.replace(/^(?=.)/gm, INDENT);
  if (shifted === lines) return;
  replace(start, end, shifted);
  const caret = Math.max(selectionStart + shifted.length - lines.length, start);
  area.setSelectionRange(isCaret ? caret : start, isCaret ? caret : start + shifted.length);
}
