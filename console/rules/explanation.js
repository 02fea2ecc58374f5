// The panel beside "View as": the rule that applied, its clauses for one record, and the SQL.

import { pretty } from "../api/json.js";
import { recordPath } from "../api/space.js";
import { idOf, isWritable } from "../records/columns.js";
import { brief, nameOf } from "../records/names.js";
import { copyable, folded, segments } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { failure, notice } from "../ui/notices.js";
import { href } from "../ui/router.js";
import { latestOnly } from "../ui/timing.js";
import { highlight } from "./highlight.js";
import { identityIn } from "./identity.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Explanation, Row } from "../api/types.js" */

/** @type {Record<string, string>} */
const METHODS = { List: "GET", View: "GET", Update: "PATCH", Delete: "DELETE" };

/**
 * @param {Space} space
 * @param {Collection} collection
 */
export function explanationPanel(space, collection) {
  const element = h("aside", { class: "card explanation", "aria-label": "Explanation" });
  const edit = h("a", { href: href(space.path, "collections", collection.name, "rules") }, "Edit");

  /** @param {Explanation} explanation */
  const ruleOf = ({ rule, role }) => {
    if (!rule) return null;
    const open = role ? "None: grants and policies decide." : "Open to everyone.";
    const plain = rule.source === null ? "Locked: superusers only." : open;
    const source = rule.source ? h("pre", "source", highlight(rule.source)) : h("p", {}, plain);
    return h(
      "section",
      "stack tight",
      h("div", "row spread", h("h3", {}, rule.name), edit),
      source,
    );
  };

  /** @param {Explanation} explanation */
  const showList = (explanation) => {
    const { status, body } = explanation.result;
    fill(
      element,
      h("h2", {}, "Why"),
      status !== 200 &&
        notice("warn", `The request is refused with ${status}. ${body?.message ?? ""}`),
      ruleOf(explanation),
      roleOf(explanation),
      h("p", "hint", "Pick a record to see each clause judged on it."),
      statement(explanation),
    );
  };

  /** @param {Explanation} found */
  const judged = (found) => [
    ruleOf(found),
    verdict(found),
    ...found.clauses.map(clause),
    roleOf(found),
    h("div", "stack", statement(found)),
  ];

  /** For a create that was refused. The log keeps no body, so an empty record stands in. */
  const showCreate = async () => {
    const request = { method: "POST", path: recordPath(collection), body: {} };
    const found = await space.explain({ ...request, as: identityIn(space).as });
    fill(element, h("h2", {}, "Creating an empty record"), judged(found));
  };

  /**
   * @param {Row} row
   * @param {string} action
   */
  const showRecord = (row, action = "List") => {
    const details = h("div", "stack");
    const load = latestOnly(
      () => space.explain({ ...requestFor(collection, row, action), as: identityIn(space).as }),
      (found) => fill(details, judged(found)),
      (error) => fill(details, failure(error)),
    );
    const names = Object.keys(METHODS).slice(0, isWritable(collection) ? undefined : 2);
    const choices = Object.fromEntries(names.map((name) => [name, name]));
    const actions = segments("Action", choices, action, (chosen) => {
      action = chosen;
      load();
    });
    fill(element, h("h2", {}, nameOf(collection, row)), actions, details);
    load().then(() => element.scrollIntoView({ block: "nearest" }));
  };

  return { element, showList, showRecord, showCreate };
}

/**
 * @param {Collection} collection
 * @param {Row} row
 * @param {string} action
 */
function requestFor(collection, row, action) {
  const record = idOf(row);
  const path = recordPath(collection, action === "List" ? undefined : record);
  return { method: METHODS[action], path, record, body: action === "Update" ? {} : undefined };
}

/** @param {Explanation} explanation */
function roleOf({ role, policies }) {
  if (!role) return null;
  return h(
    "section",
    "stack tight",
    h("h3", {}, "Database role ", h("code", {}, role)),
    policies.length > 0 ? policies.map(policy) : h("p", "hint", "No policy applies to this role."),
  );
}

/** @param {Explanation["policies"][number]} applied */
function policy({ name, command, permissive, using, check }) {
  const conditions = [using && `USING (${using})`, check && `WITH CHECK (${check})`];
  return h(
    "div",
    {},
    h("p", "hint", `${name}: ${permissive ? "" : "restrictive, "}for ${command}`),
    h("pre", "source", conditions.filter(Boolean).join("\n")),
  );
}

/** @param {Explanation} explanation */
function verdict({ holds, role, result }) {
  if (role && result.status >= 400 && holds !== false) {
    return notice("warn", `The request is refused with ${result.status}.`);
  }
  if (holds === null) return null;
  return holds
    ? notice("good", "The rule lets them in.")
    : notice("warn", "The rule keeps them out.");
}

/** @param {Explanation["clauses"][number]} judged */
function clause({ text, holds, left, right }) {
  const [a, b] = [left, right].map((value) => h("code", {}, brief(JSON.stringify(value ?? null))));
  return h(
    "div",
    `clause ${holds ? "good" : "bad"}`,
    h("span", { role: "img", "aria-label": String(holds) }, icon(holds ? "check" : "close")),
    h("div", {}, h("code", {}, highlight(text)), h("p", "hint", a, " against ", b)),
  );
}

/** @param {Explanation} explanation */
function statement({ sql, values, plan, advice }) {
  if (!sql) return h("p", "hint", "The database was not asked: the request alone decided.");
  const bound = (values ?? [])
    .map((value, index) => `$${index + 1} = ${JSON.stringify(value)}`)
    .join("\n");
  return [
    ...advice.map((index) => notice("warn", "An index would help: ", h("code", {}, index))),
    folded("SQL", copyable(sql, "the SQL"), bound && copyable(bound, "the values")),
    folded(
      "Query plan",
      h("div", "unwrapped", copyable(typeof plan === "string" ? plan : pretty(plan), "the plan")),
    ),
  ];
}
