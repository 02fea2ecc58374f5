// One rule: locked, open to everyone, or an expression that the gateway checks as it is typed.

import { segments } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { failure, notice } from "../ui/notices.js";
import { debounced, latestOnly } from "../ui/timing.js";
import { expressionEditor } from "./editor.js";

/** @import { Collection, Json, RuleCheck } from "../api/types.js" */
/** @import { Space } from "../api/space.js" */

const MODES = { locked: "Superusers", open: "Everyone", rule: "Rule" };

/** @param {string | null} source */
export const modeOf = (source) => (source === null ? "locked" : source ? "rule" : "open");

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Json} draft Holds the rule under `key`.
 * @param {{ key: string, label: string, hint: string, path?: string, unchecked?: boolean }} rule
 *   An unchecked one is judged only when it is saved.
 */
export function ruleInput(space, collection, draft, rule) {
  const { key, label, hint, path = key, unchecked } = rule;
  const findings = h("div", "stack tight");
  const editor = expressionEditor(space, collection, {
    label,
    value: draft[key] ?? "",
    placeholder: "owner = @request.auth.id",
    oninput: (source) => {
      draft[key] = source;
      requireText();
      checkSoon();
    },
  });

  // An empty expression would be saved as "everyone", which is not what was chosen.
  const requireText = () => {
    const isMissing = !editor.element.hidden && !editor.area.value.trim();
    editor.area.setCustomValidity(isMissing ? "Write a rule, or choose Everyone." : "");
  };

  // While names are on offer, the word is unfinished rather than wrong.
  const isUnfinished = () => editor.area.validity.customError || editor.isOffering();

  /** @returns {Promise<RuleCheck>} */
  const ask = async () =>
    unchecked || draft[key] === null || isUnfinished()
      ? { error: null, warnings: [] }
      : space.checkRule(collection, { rule: key, source: draft[key] });

  /** @param {RuleCheck} found */
  const show = ({ error, warnings }) => {
    editor.paint(error?.position);
    editor.area.ariaInvalid = String(Boolean(error));
    const advice = warnings.map(({ message }) => notice("warn", message));
    fill(findings, error && notice("bad", error.message), advice);
  };

  const check = latestOnly(ask, show, (error) => fill(findings, failure(error)));
  const checkSoon = debounced(check);
  editor.area.addEventListener("blur", checkSoon);

  const mode = segments(`${label} access`, MODES, modeOf(draft[key]), (chosen) => {
    draft[key] = { locked: null, open: "", rule: editor.area.value }[chosen];
    editor.element.hidden = chosen !== "rule";
    requireText();
    check();
  });
  editor.element.hidden = !draft[key];
  check();

  const title = h("div", {}, h("h3", {}, label), h("p", "hint", hint));
  const head = h("div", "row spread", title, mode);
  return h("div", { class: "rule", "data-path": path }, head, editor.element, findings);
}
