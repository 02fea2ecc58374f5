// A space's log: a chart of its failures, its entries, and the way from a refusal to its reason.

import { queryString } from "../api/http.js";
import { asText } from "../api/json.js";
import { contains, isSearch, literal } from "../records/filters.js";
import { filterBox } from "../rules/editor.js";
import { chart } from "../ui/chart.js";
import { badge, facts, iconButton, pageHead, segments, statusBadge } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { moment, secondsOf } from "../ui/format.js";
import { empty } from "../ui/notices.js";
import { href, remember } from "../ui/router.js";
import { pagedList, table } from "../ui/table.js";
import { latestOnly } from "../ui/timing.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Json } from "../api/types.js" */
/** @import { TableColumn } from "../ui/table.js" */

/** @typedef {{ id: string, created: string, level: number, message: string, data: Json }} Entry */

const HOUR = 3600;
const HOURS = { least: 24, most: 168 };
const FAILED = "level >= 8";

/** @type {Record<string, { label: string, filter: string }>} */
const KINDS = {
  all: { label: "All", filter: "" },
  failures: { label: "Failures", filter: FAILED },
  requests: { label: "Requests", filter: 'data.type = "request"' },
  scripts: { label: "Scripts", filter: 'data.type = "hook" || data.type = "cron"' },
};

const FIELDS = { message: "text", level: "number", created: "date", data: "json" };

/** The log, as far as the filter's completion needs it. */
const LOG = /** @type {Collection} */ ({
  id: "log",
  fields: Object.entries(FIELDS).map(([name, type]) => ({ name, type })),
});

/** @type {TableColumn<Entry>[]} */
const COLUMNS = [
  { title: "Time", cell: ({ created }) => moment(created) },
  {
    title: "Status",
    cell: ({ level, data }) =>
      data.type === "request"
        ? statusBadge(data.status)
        : badge(data.type ?? "log", level >= 8 ? "bad" : ""),
  },
  { title: "Message", cell: ({ message }) => h("code", {}, message) },
  {
    title: "Caller",
    cell: ({ data }) => data.type === "request" && (data.authId || data.auth || "guest"),
  },
  { title: "Error", cell: ({ data }) => asText(data.error) },
];

/**
 * @param {Space} space
 * @param {{ query: URLSearchParams }} route
 */
export async function logsScreen(space, { query }) {
  const asked = query.get("kind") ?? "";
  const state = {
    kind: Object.hasOwn(KINDS, asked) ? asked : "all",
    filter: query.get("filter") ?? "",
  };
  const filter = () => allOf(KINDS[state.kind].filter, expressionOf(state.filter));

  const plot = h("div");
  const draw = latestOnly(
    () =>
      Promise.all(
        [filter(), allOf(filter(), FAILED)].map((filter) =>
          space.request("GET", "/api/logs/stats", { query: { filter } }),
        ),
      ),
    ([all, failed]) => fill(plot, failureChart(all, failed)),
    // The list shows the same error.
    () => fill(plot),
  );
  const list = pagedList(
    "entry",
    (page) =>
      space.request("GET", "/api/logs", {
        query: { page, perPage: 50, sort: "-created", filter: filter() },
      }),
    (/** @type {Entry[]} */ entries) =>
      entries.length > 0
        ? table("Log", COLUMNS, entries, (entry) => openEntry(space, entry))
        : empty(
            "list",
            "Nothing is logged",
            "By default the log keeps failed and slow requests, and what hooks print.",
          ),
  );
  const load = () => Promise.all([draw(), list.load(1)]);
  /** @param {Partial<typeof state>} change */
  const update = (change) => {
    remember(Object.assign(state, change));
    return load();
  };
  await load();

  const labels = Object.fromEntries(Object.entries(KINDS).map(([key, { label }]) => [key, label]));
  const toolbar = h(
    "div",
    "toolbar",
    segments("Show", labels, state.kind, (kind) => update({ kind })),
    filterBox(space, LOG, state.filter, (filter) => update({ filter })),
    iconButton("refresh", "Reload", load),
  );
  return h("div", "page wide", pageHead("Logs"), toolbar, plot, list.element);
}

/** @param {...string} filters Each ends its line, since it may end in a comment. */
const allOf = (...filters) =>
  filters
    .filter(Boolean)
    .map((it) => `(${it}\n)`)
    .join(" && ");

/** @param {string} typed */
function expressionOf(typed) {
  if (!typed || !isSearch(typed)) return typed;
  return [
    contains("message", typed),
    contains("data.error", typed),
    ...["requestId", "authId", "userIP"].map((key) => `data.${key} = ${literal(typed)}`),
    ...(/^[1-5]\d\d$/.test(typed) ? [`data.status = ${typed}`] : []),
  ].join(" || ");
}

/**
 * @param {{ date: string, total: number }[]} all
 * @param {{ date: string, total: number }[]} failed
 */
function failureChart(all, failed) {
  const [entries, failures] = [all, failed].map(
    (hours) => new Map(hours.map((it) => [secondsOf(it.date), it.total])),
  );
  const last = Math.max(Math.floor(Date.now() / 1000 / HOUR) * HOUR, ...entries.keys());
  const logged = (last - Math.min(last, ...entries.keys())) / HOUR + 1;
  const length = Math.min(Math.max(logged, HOURS.least), HOURS.most);
  const hours = Array.from({ length }, (_, index) => {
    const at = last - (length - 1 - index) * HOUR;
    return { at, entries: entries.get(at) ?? 0, failures: failures.get(at) ?? 0 };
  });
  const sum = (/** @type {"entries" | "failures"} */ key) =>
    hours.reduce((total, it) => total + it[key], 0);
  const spec = {
    title: "Failures by hour",
    span: `Last ${length} hours`,
    time: (/** @type {number} */ at) =>
      new Date(at * 1000).toLocaleString([], { weekday: "short", hour: "numeric" }),
    series: [
      { key: "entries", label: "all entries", tone: "soft" },
      { key: "failures", label: "failures", tone: "bad" },
    ],
  };
  return chart(spec, hours, { at: last, entries: sum("entries"), failures: sum("failures") });
}

/**
 * @param {Space} space
 * @param {Entry} entry
 */
function openEntry(space, { created, message, data }) {
  const address = viewAsAddress(space, data);
  /** @type {[string, string][]} */
  const details = Object.entries(data).map(([key, value]) => [key, asText(value)]);
  const content = h(
    "div",
    { class: "pane stack", tabindex: 0 },
    h("pre", "source", message),
    facts([["time", moment(created)], ...details]),
    address &&
      h("div", {}, h("a", { class: "button primary", href: address }, "View as this caller")),
  );
  openDialog("Log entry", () => content, "drawer");
}

const RULE = /\b(list|view|create|update|delete)Rule[^"]* of "([^"]+)"/;
const ROUTE =
  /^\/(?:api\/collections\/([^/]+)\/records|(?:api(?:\/v1)?|rest\/v1)\/([^/]+))(?:\/([^/]+))?$/;

/**
 * The View as tab of the request's collection, for its caller, record and action.
 * @param {Space} space
 * @param {Json} data
 */
function viewAsAddress(space, { type, url = "", error = "", auth, authId, authCollection }) {
  const [, action = "", refused] = error.match(RULE) ?? [];
  const [, first, second, id] = url.match(ROUTE) ?? [];
  const decoded = (text = "") =>
    new URLSearchParams(`it=${text.replace(/[+&]/g, encodeURIComponent)}`).get("it") ?? "";
  const collection = space.find(refused ?? decoded(first ?? second));
  if (type !== "request" || !collection || (auth && !(auth === "user" && authId))) return null;
  const caller = auth ? { as: authId, of: authCollection } : { guest: 1 };
  const query = {
    ...caller,
    record: decoded(id),
    action: action.replace(/^./, (/** @type {string} */ it) => it.toUpperCase()),
  };
  return href(space.path, "collections", collection.name, "view-as") + queryString(query);
}
