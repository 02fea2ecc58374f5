// Orgs and projects: their usage, terms, spaces, keys and audit log.

import { admin, adminPath, pathOf } from "../api/admin.js";
import { clashes } from "../api/edits.js";
import { request } from "../api/http.js";
import { changes } from "../api/json.js";
import { isOperator } from "../api/session.js";
import { badge, button, card, folded, pageHead } from "../ui/controls.js";
import { confirmSave, confirmThen, openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form, pageForm } from "../ui/form.js";
import { counted } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { input, inputs, limit, optional } from "../ui/inputs.js";
import { go, scopeHref } from "../ui/router.js";
import { growingList } from "../ui/table.js";
import { auditCard } from "./audit.js";
import { keysCard } from "./keys.js";
import { LAYOUT, layoutCard } from "./layout.js";
import { MONTHLY_QUOTA, QUOTA, SHARE, editable, rateInputs, submitted } from "./limits.js";
import { slug, spaceLinks } from "./spaces.js";
import { usageCard } from "./usage.js";

/** @import { Json, Scope } from "../api/types.js" */

const DEFAULTS = "spaceDefaults.";

export async function scopesScreen() {
  const create = button("New org or project", {
    kind: "primary",
    icon: "plus",
    "data-new": true,
    onclick: newScope,
  });
  const parts = await Promise.all([
    listing("Orgs", "orgs"),
    listing("Projects", "projects"),
    auditCard(),
  ]);
  return h("div", "page", pageHead("Orgs and projects", create), parts);
}

/**
 * @param {string} title
 * @param {"orgs" | "projects" | "spaces"} what
 * @param {string} [scope]
 */
async function listing(title, what, scope) {
  const list = growingList(
    (after) => admin.list(what, { scope, after, limit: 20 }),
    (items) => {
      if (items.length === 0) return h("p", "hint", "None.");
      return what === "spaces" ? spaceLinks(items) : h("div", "entries", items.map(entry));
    },
  );
  await list.load();
  return h(
    "section",
    { class: "stack tight", "aria-label": title },
    h("h2", {}, title),
    list.element,
  );
}

/** @param {Scope} scope */
function entry(scope) {
  const most = scope.maxSpaces === null ? "" : ` of ${scope.maxSpaces}`;
  return h(
    "a",
    { class: "row", href: scopeHref(pathOf(scope)) },
    icon("org"),
    h("strong", {}, pathOf(scope)),
    scope.layout === "pooled" && badge("pooled"),
    h("span", "hint", counted(scope.spaces, "space") + most),
  );
}

function newScope() {
  const draft = { org: "", project: "", layout: "schema" };
  const submit = async () => {
    const path = [draft.org, draft.project].filter(Boolean).join("/");
    // An org has no layout, so the default is left unsaid.
    const body = draft.layout === "pooled" ? { layout: draft.layout } : {};
    await request("PUT", adminPath(path), { body, onlyNew: true });
    go(scopeHref(path));
  };
  const names = inputs(draft, [
    { key: "org", label: "Org", props: slug("acme") },
    { key: "project", label: "Project", props: { ...slug("None"), required: false } },
  ]);
  const layout = input(draft, { ...LAYOUT, label: "Layout of the project" });
  openDialog("New org or project", () => form({ label: "Create", submit }, names, layout));
}

/** @param {string} path */
export async function scopeScreen(path) {
  /** @type {Scope} */
  const scope = await request("GET", adminPath(path));
  const [usage, projects, spaces, keys, audit] = await Promise.all([
    admin.usage(path),
    !scope.project && listing("Projects", "projects", path),
    listing("Spaces", "spaces", path),
    keysCard(path),
    auditCard(path),
  ]);
  const kind = scope.project ? "project" : "org";
  const remove = async () => {
    const text = "Its keys are revoked. It must have no spaces left.";
    const question = { title: `Delete this ${kind}?`, text, label: `Delete ${kind}`, name: path };
    if (await confirmThen(question, () => admin.remove(path))) go("#/orgs");
  };
  const danger = h("div", {}, button(`Delete ${kind}…`, { kind: "danger", onclick: remove }));
  return h(
    "div",
    "page",
    pageHead(pathOf(scope), badge(kind), scope.layout === "pooled" && badge("pooled")),
    [usageCard(usage), termsForm(path, scope), projects, spaces, keys, audit],
    card("Danger zone", null, danger),
  );
}

/** @param {Json} scope */
const draftOf = ({ maxSpaces, quota, spaceDefaults, layout, spaceCreateRule }) => ({
  ...(layout && { layout, spaceCreateRule }),
  maxSpaces,
  quota: { ...quota },
  hasDefaults: Boolean(spaceDefaults),
  spaceDefaults: editable(spaceDefaults ?? { rateLimit: { perSecond: 1000, routes: [] } }),
});

/** @param {ReturnType<typeof draftOf>} draft */
const termsOf = ({ hasDefaults, spaceDefaults, ...terms }) => ({
  ...terms,
  spaceDefaults: hasDefaults ? submitted(spaceDefaults, DEFAULTS) : null,
});

/**
 * @param {string} path
 * @param {Scope} scope
 */
function termsForm(path, scope) {
  const draft = draftOf(scope);
  const save = async () => {
    const body = changes(termsOf(draftOf(scope)), termsOf(draft));
    if (draft.layout !== "pooled") delete body.spaceCreateRule;
    // This route takes no `If-Match`.
    if (clashes(body, scope, await request("GET", adminPath(path)))) {
      throw new Error("Someone has changed these terms since they were read.");
    }
    const send = () => request("PUT", adminPath(path), { body });
    if (body.layout !== "schema") return Boolean(await send());
    const text = "The project’s collections and hooks are deleted for good.";
    return confirmSave({ title: "Stop pooling?", text, label: "Delete and save" }, send);
  };
  const own = draft.spaceDefaults;
  const others = [
    { ...limit("maxRows", "Most rows in a reply", "10000"), blank: undefined },
    { key: "source", label: "Database", blank: undefined, props: { placeholder: "main" } },
  ];
  const terms = h(
    "fieldset",
    { class: "stack", disabled: !isOperator() },
    inputs(draft, [limit("maxSpaces", "Most spaces", "No limit"), ...MONTHLY_QUOTA]),
    optional(
      draft,
      "hasDefaults",
      "Give each new space these limits",
      rateInputs(own, DEFAULTS),
      folded(
        "Its quotas and its database",
        [QUOTA, SHARE, others].map((it) => inputs(own, it, DEFAULTS)),
      ),
    ),
  );
  return pageForm(
    save,
    scope.project && layoutCard(scope, draft),
    card("Terms", "For all its spaces together. Only the operator can change them.", terms),
  );
}
