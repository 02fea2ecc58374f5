// A space's hooks: their files and variables, what they register, and their cron jobs.

import { poolNotice } from "../admin/layout.js";
import { adminPath } from "../api/admin.js";
import { sendEdits } from "../api/edits.js";
import { FaultError, INVALID, isRefusal } from "../api/error.js";
import { queryString, request, url } from "../api/http.js";
import { changes } from "../api/json.js";
import { isAdmin } from "../api/session.js";
import { badge, button, card, pageHead } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { pageForm } from "../ui/form.js";
import { inputs } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";
import { notice, toast } from "../ui/notices.js";
import { href } from "../ui/router.js";
import { table } from "../ui/table.js";
import { hasUnsaved } from "../ui/unsaved.js";
import { fileEditor } from "./files.js";
import { mergeHooks } from "./merge.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json } from "../api/types.js" */
/** @import { Route } from "../ui/router.js" */
/** @import { TableColumn } from "../ui/table.js" */

/** @typedef {{ name: string, value?: string, isStored?: boolean }} Variable */
/** @typedef {{ id: string, expression: string }} Job */

/** @param {Space} space */
const pathOf = (space) => `${adminPath(space.path)}/hooks`;

/**
 * @param {Space} space
 * @param {Route} route
 */
export async function hooksScreen(space, { query }) {
  const [hooks, jobs] = await Promise.all([
    isAdmin() && request("GET", pathOf(space)),
    space.request("GET", "/api/crons"),
  ]);
  const logs = href(space.path, "logs") + queryString({ kind: "scripts" });
  return h(
    "div",
    "page wide",
    pageHead("Hooks", h("a", { class: "button", href: logs }, "What they logged")),
    hooks
      ? [hooksForm(space, hooks, query.get("file")), registeredCard(space, hooks.registered)]
      : notice("warn", "Reading and changing hooks needs the admin key or a customer’s."),
    jobsCard(space, jobs),
  );
}

/**
 * @param {Space} space
 * @param {Json} hooks
 * @param {string | null} file
 */
function hooksForm(space, hooks, file) {
  const files = new Map(Object.entries(hooks.files));
  /** @type {Variable[]} */
  const variables = hooks.env.map((/** @type {string} */ name) => ({ name, isStored: true }));
  const contents = () => ({ files: Object.fromEntries(files), env: envOf(variables) });
  const [stored, editor] = [contents(), fileEditor(files, file)];

  const save = async () => {
    try {
      const body = changes(stored, contents());
      await sendEdits("PUT", pathOf(space), { body, basedOn: hooks }, mergeHooks);
    } catch (error) {
      if (!isRefusal(error, 400) || !error.body.details?.file) throw error;
      const { file, line, message } = error.body.details;
      editor.showError(file, line);
      const place = line ? `${file}, line ${line}` : file;
      throw new FaultError("A file does not load, so the old hooks stay.", [
        ["files", `${place}: ${message}`],
      ]);
    }
  };
  const env = listEditor(variables, {
    noun: "variable",
    create: () => ({ name: "" }),
    row: variableRow,
  });
  return pageForm(
    save,
    card("Files", "Saving puts them in force on every node.", poolNotice(space), editor.element),
    card(
      "Variables",
      "A script reads one with $os.getenv. Values are stored encrypted, and not shown.",
      poolNotice(space),
      env,
    ),
  );
}

/**
 * @param {Variable} variable
 * @param {number} index
 */
function variableRow(variable, index) {
  const { isStored } = variable;
  const name = {
    required: true,
    readonly: isStored,
    class: "mono",
    pattern: "\\w+",
    title: "Use letters, digits and _.",
  };
  return inputs(
    variable,
    [
      { key: "name", label: "Name", props: name },
      {
        key: "value",
        label: "Value",
        kind: "prose",
        blank: undefined,
        props: { placeholder: isStored && "Unchanged" },
      },
    ],
    `env.${index}.`,
  );
}

/** @param {Variable[]} variables `true` keeps a stored value. */
function envOf(variables) {
  const repeated = variables.findIndex(
    ({ name }, at) => variables.findIndex((it) => it.name === name) < at,
  );
  if (repeated >= 0)
    throw new FaultError(INVALID, [[`env.${repeated}.name`, "Another variable has this name."]]);
  return Object.fromEntries(
    variables.map(({ name, value, isStored }) => [name, value ?? (isStored || "")]),
  );
}

/**
 * @param {Space} space
 * @param {{ routes: Json[], hooks: Json[], middlewares: number }} registered
 */
function registeredCard(space, { routes, hooks, middlewares }) {
  const named = (/** @type {string} */ tag) => space.find(tag)?.name ?? tag;
  const rows = [
    ...routes.map(({ method, path }) => ["Route", `${method || "ANY"} ${path}`]),
    ...hooks.map(({ name, tags }) => ["Hook", `${name} ${tags.map(named).join(", ")}`]),
    ...(middlewares > 0 ? [["Middleware", `routerUse × ${middlewares}`]] : []),
  ];
  const lines = rows.map(([kind, text]) => h("div", "row", badge(kind), h("code", {}, text)));
  return card(
    "Routes and hooks",
    "What the saved files register.",
    lines.length > 0 ? h("div", "stack tight", lines) : h("p", "hint", "None."),
  );
}

/**
 * @param {Space} space
 * @param {Job[]} jobs
 */
function jobsCard(space, jobs) {
  /** @param {string} id */
  const run = async (id) => {
    if (hasUnsaved())
      return toast("A job runs the saved files. Save or discard first.", { bad: true });
    await space.request("POST", url`/api/crons/${id}`);
    toast(`A run of ${id} is queued. If it fails, the log says so.`, { long: true });
  };
  /** @type {TableColumn<Job>[]} */
  const columns = [
    { title: "Job", cell: ({ id }) => id },
    { title: "Schedule, in UTC", cell: ({ expression }) => h("code", {}, expression) },
    {
      title: "Actions",
      class: "actions",
      cell: ({ id }) =>
        button("Run now", { "aria-label": `Run now: ${id}`, onclick: () => run(id) }),
    },
  ];
  return card(
    "Cron jobs",
    null,
    jobs.length > 0 ? table("Cron jobs", columns, jobs) : h("p", "hint", "None."),
  );
}
