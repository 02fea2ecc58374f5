// A project's layout, what a pooled one shares, and who may make a space in it.

import { pathOf } from "../api/admin.js";
import { PROJECT_SPACE } from "../api/space.js";
import { modeOf } from "../rules/rule-input.js";
import { CODECS } from "../ui/codecs.js";
import { card, segments } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { control, grouped, input } from "../ui/inputs.js";
import { notice } from "../ui/notices.js";
import { href } from "../ui/router.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json, Scope } from "../api/types.js" */
/** @import { Codec } from "../ui/codecs.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {Spec} */
export const LAYOUT = {
  key: "layout",
  label: "Layout",
  choices: { schema: "A schema for each space", pooled: "Pooled: all spaces share the tables" },
  hint: "It can change only while the project has no spaces.",
};

const MODES = { locked: "No one", open: "Any account", rule: "Rule" };

/**
 * A blank rule would be saved as "any account", which is not what was chosen.
 * @type {Codec}
 */
const RULE = {
  ...CODECS.code,
  read(text) {
    if (!text.trim()) throw new Error("Write a rule, or choose Any account.");
    return text;
  },
};

/**
 * For a change that is made on one space's screen, and reaches the others if they are pooled.
 * @param {Space} space
 */
export function poolNotice({ isPooled, path }) {
  const project = path.split("/", 2).join("/");
  return (
    isPooled && notice("warn", `A change here applies to all spaces of the project ${project}.`)
  );
}

/**
 * @param {Scope} project
 * @param {Json} draft
 */
export function layoutCard(project, draft) {
  const rule = spaceCreateRule(draft);
  const offerRule = () => (rule.hidden = rule.disabled = draft.layout !== "pooled");
  offerRule();
  const props = { disabled: project.spaces > 0, onchange: offerRule };
  const address = href(`${pathOf(project)}/${PROJECT_SPACE}`);
  const link = h("a", { class: "button", href: address }, "Open the project’s own space");
  return card(
    "Its spaces",
    null,
    input(draft, { ...LAYOUT, props }),
    rule,
    project.layout === "pooled" && h("div", {}, link),
  );
}

/**
 * Not a collection's rule input, since the project may have no accounts to check it against yet.
 * @param {Json} draft
 */
function spaceCreateRule(draft) {
  const label = "Who may make a space";
  const props = {
    "aria-label": "Rule for making a space",
    placeholder: "verified = true",
    required: true,
  };
  const editor = control({ kind: RULE, props }, draft.spaceCreateRule, (source) => {
    draft.spaceCreateRule = source;
  });
  editor.hidden = editor.disabled = !draft.spaceCreateRule;
  const mode = segments(label, MODES, modeOf(draft.spaceCreateRule), (chosen) => {
    draft.spaceCreateRule = { locked: null, open: "", rule: editor.value }[chosen];
    editor.hidden = editor.disabled = chosen !== "rule";
  });
  const hint =
    "A rule is judged on the account’s own record. Keys can always make spaces. " +
    "Unlocking this sets Most spaces to 100, if it has no limit.";
  const content = h("div", "stack tight", h("div", {}, mode), editor);
  return h("fieldset", {}, grouped({ label, hint }, "spaceCreateRule", content));
}
