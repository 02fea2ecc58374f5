// A space's security on one page: what lint finds, and what guests and users can do.

import { admin, adminPath } from "../api/admin.js";
import { request, url } from "../api/http.js";
import { isAdmin, isOperator } from "../api/session.js";
import { reachOfGuests, reachOfUsers } from "../rules/reach.js";
import { ruleInput } from "../rules/rule-input.js";
import { badge, button, card, pageHead } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { notice, toast } from "../ui/notices.js";
import { go, href } from "../ui/router.js";
import { table } from "../ui/table.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Json, Profile } from "../api/types.js" */
/** @import { TableColumn } from "../ui/table.js" */

/** @typedef {{ collection: string, rule: string, code: string, message: string }} Finding */
/** @typedef {{ db: string, name: string, rule: string | null, overloads: { parameters: string }[] }} Routine */
/** @typedef {(rule: string | null, db: string | undefined, isWrite: boolean) => HTMLElement} Access */

const ACTIONS = ["List", "View", "Create", "Update", "Delete"];

/** A function's rule has no row to read. */
const NO_ROW = /** @type {Collection} */ ({
  id: "function",
  fields: /** @type {Collection["fields"]} */ ([]),
});

/** @param {Space} space */
export async function securityScreen(space) {
  const [lint, profile, functions] = await Promise.all([
    space.request("GET", "/api/lint"),
    isAdmin() && admin.space(space.path),
    isOperator() && readFunctions(space),
  ]);
  const access = accessIn(space, profile);
  const about = "A user is anyone signed in who is no superuser. Point at a cell to see its rule.";
  return h(
    "div",
    "page wide",
    pageHead("Security"),
    card(
      "Findings",
      "Rules and fields that are valid, but probably wrong.",
      findings(space, lint.items),
    ),
    card("Collections", about, collectionGrid(space, access)),
    space.collections.some(({ attached }) => attached) &&
      !functions &&
      notice("warn", "Only the operator can see the rules of functions."),
    functions &&
      functions.length > 0 &&
      card(
        "Functions",
        "The rules of tables do not apply inside a function.",
        functionGrid(space, functions, access),
      ),
  );
}

/**
 * @param {Space} space
 * @param {Profile | false} profile A space's superuser cannot read it, nor the roles in it.
 * @returns {Access}
 */
const accessIn = (space, profile) => (rule, db, isWrite) => {
  const roles = profile ? profile.attach.find((it) => it.as === db)?.roles : undefined;
  const isUnderRoles =
    roles || space.collections.some(({ attached }) => attached?.roles && attached.db === db);
  const isStandard = profile && profile.compat === "standard";
  const reaches = {
    Guest: roles && !roles.guest ? "none" : reachOfGuests(rule, isStandard),
    User: roles && !hasRoleForUsers(roles) ? "none" : reachOfUsers(rule),
  };
  const marks = Object.entries(reaches).map(([who, reach]) => {
    if (reach === "none") return h("span", "unset", `${who}: no`);
    if (reach === "some") return badge(`${who}: by rule`, "good");
    return badge(
      `${who}: ${isUnderRoles ? "by grants" : "all"}`,
      isWrite && who === "Guest" ? "bad" : "warn",
    );
  });
  return h("div", { class: "access", title: rule || null }, marks);
};

/** @param {Json} roles */
const hasRoleForUsers = ({ user, guest, allow }) => Boolean(user || guest || allow?.length);

/** @type {(space: Space, name: string) => HTMLElement} */
const rulesLink = (space, name) =>
  space.find(name)
    ? h("a", { href: href(space.path, "collections", name, "rules") }, name)
    : h("span", {}, name);

/**
 * @param {Space} space
 * @param {Finding[]} items
 */
function findings(space, items) {
  if (items.length === 0) return notice("good", "Lint finds nothing.");
  return items.map(({ collection, rule, code, message }) =>
    h(
      "div",
      "finding",
      h(
        "div",
        "row",
        badge(code, code === "no_index" ? "" : "warn"),
        rulesLink(space, collection),
        h("code", {}, rule),
      ),
      h("p", {}, message),
    ),
  );
}

/**
 * @param {Space} space
 * @param {Access} access
 */
function collectionGrid(space, access) {
  /** @type {TableColumn<Collection>[]} */
  const actions = ACTIONS.map((title, index) => ({
    title,
    cell: (it) =>
      index > 1 && it.type === "view" && !it.attached
        ? h("span", "unset", "–")
        : access(it[`${title.toLowerCase()}Rule`], it.attached?.db, index > 1),
  }));
  const collections = space.collections.toSorted((a, b) => Number(a.system) - Number(b.system));
  return table(
    "Access to collections",
    [{ title: "Collection", cell: (it) => rulesLink(space, it.name) }, ...actions],
    collections,
  );
}

/**
 * @param {Space} space
 * @returns {Promise<Routine[]>}
 */
const readFunctions = async (space) =>
  (await request("GET", `${adminPath(space.path)}/functions`)).items;

/**
 * @param {Space} space
 * @param {Routine[]} functions
 * @param {Access} access
 */
function functionGrid(space, functions, access) {
  /** @type {TableColumn<Routine>[]} */
  const columns = [
    { title: "Function", cell: ({ db, name }) => h("code", {}, `${db}.${name}`) },
    {
      title: "Parameters",
      cell: ({ overloads }) => overloads.map((it) => `(${it.parameters})`).join(" "),
    },
    { title: "Call", cell: ({ db, rule }) => access(rule, db, true) },
    {
      title: "Actions",
      class: "actions",
      cell: (it) =>
        button("Edit…", {
          "aria-label": `Edit the rule of ${it.name}`,
          onclick: () => editRule(space, it),
        }),
    },
  ];
  return table("Access to functions", columns, functions);
}

/**
 * @param {Space} space
 * @param {Routine} routine
 */
function editRule(space, { db, name, rule }) {
  const body = { rule };
  const submit = async () => {
    // This route takes no `If-Match`.
    const present = (await readFunctions(space)).find((it) => it.db === db && it.name === name);
    if (present?.rule !== rule) throw new Error("Someone has changed this rule since it was read.");
    await request("PATCH", adminPath(space.path) + url`/functions/${`${db}__${name}`}`, { body });
    toast("Saved");
    go();
  };
  const hint = "@request.body holds the arguments.";
  const editor = ruleInput(space, NO_ROW, body, {
    key: "rule",
    label: "Call",
    hint,
    unchecked: true,
  });
  openDialog(`The rule of ${name}`, () => form({ label: "Save", submit }, editor), "drawer");
}
