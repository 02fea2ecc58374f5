// The Rules tab: who may do what with a collection's records.

import { poolNotice } from "../admin/layout.js";
import { changes, clone } from "../api/json.js";
import { highlight } from "../rules/highlight.js";
import { ruleInput } from "../rules/rule-input.js";
import { badge, card } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { pageForm } from "../ui/form.js";
import { isSecret } from "./kinds.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection } from "../api/types.js" */

const READS = [
  { key: "listRule", label: "List", hint: "Which records appear in lists and searches." },
  { key: "viewRule", label: "View", hint: "Which can be fetched by id, or expanded." },
];

const WRITES = [
  { key: "createRule", label: "Create", hint: "Judged on the new record." },
  { key: "updateRule", label: "Update", hint: "Judged on the record as it was." },
  { key: "deleteRule", label: "Delete", hint: "Judged on the stored record." },
];

const ACCOUNTS = [
  { key: "authRule", label: "Sign in", hint: "Which accounts may sign in." },
  { key: "manageRule", label: "Manage", hint: "Who may set another’s password and address." },
];

const ON_FIELDS = [
  { key: "readRule", label: "Read", hint: "For others, the field is absent." },
  { key: "writeRule", label: "Write", hint: "Others are refused if they send it." },
];

const RECIPES = {
  "Anyone signed in": '@request.auth.id != ""',
  "The owner": "owner = @request.auth.id",
  "The owner, who may not give it away": "owner = @request.auth.id && owner:changed = false",
  "A role": '@request.auth.roles ?= "admin"',
  "Members of its team": "team.memberships_via_team.member ?= @request.auth.id",
};

/**
 * @param {Space} space
 * @param {Collection} collection
 */
export function rulesTab(space, collection) {
  const draft = clone(collection);
  /** @type {(title: string, rules: typeof READS) => HTMLElement} */
  const group = (title, rules) =>
    card(
      title,
      null,
      rules.map((rule) => ruleInput(space, collection, draft, rule)),
    );
  const recipes = Object.entries(RECIPES).map(([name, source]) =>
    h("div", "row spread", h("span", "hint", name), h("code", {}, highlight(source))),
  );
  const editor = pageForm(
    async () => Boolean(await space.change(collection, changes(collection, draft))),
    group("Reading", READS),
    collection.type !== "view" && group("Writing", WRITES),
    collection.type === "auth" && group("Accounts", ACCOUNTS),
    !(collection.type === "view" && !collection.attached) &&
      card(
        "Fields",
        "A field’s own rules add to those above.",
        fieldRules(space, collection, draft),
      ),
    card("Examples", "Names are offered as you type, or with Ctrl+Space.", recipes),
  );
  return h("div", "page", !collection.attached && poolNotice(space), editor);
}

/**
 * Each field folded, until its rules are asked for.
 * @param {Space} space
 * @param {Collection} collection
 * @param {Collection} draft
 */
function fieldRules(space, collection, draft) {
  return draft.fields.map((field, index) => {
    if (isSecret(field) || field.primaryKey) return null;
    const rules = ON_FIELDS.map((rule) => ({ ...rule, path: `fields.${index}.${rule.key}` }));
    const isRestricted = rules.some(({ key }) => field[key] === null || field[key]);
    const summary = h(
      "summary",
      {},
      h("code", {}, field.name),
      " ",
      isRestricted && badge("restricted"),
    );
    const element = h("details", "field-rules", summary);
    const unfold = () =>
      element.append(...rules.map((rule) => ruleInput(space, collection, field, rule)));
    element.addEventListener("toggle", unfold, { once: true });
    return element;
  });
}
