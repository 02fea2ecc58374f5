// The Records tab: a page of records, with a filter and a sort.

import { isAdmin } from "../api/session.js";
import { filterBox } from "../rules/editor.js";
import { button, iconButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { empty, failure } from "../ui/notices.js";
import { remember } from "../ui/router.js";
import { pager, refill } from "../ui/table.js";
import { latestOnly } from "../ui/timing.js";
import { acceptDrop } from "../ui/transfer.js";
import { hasKey, isWritable } from "./columns.js";
import { openDeleted } from "./deleted.js";
import { newRecord, openRecord } from "./drawer.js";
import { grid } from "./grid.js";
import { exportSheet, importSheet } from "./sheets.js";
import { browse } from "./store.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Page, Row } from "../api/types.js" */
/** @import { Place } from "./history.js" */

const PER_PAGE = 50;

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {URLSearchParams} query
 */
export async function recordsTab(space, collection, query) {
  const state = {
    filter: query.get("filter") ?? "",
    sort: query.get("sort") ?? "",
    page: Math.max(Number(query.get("page")) | 0, 1),
  };
  const results = h("div", "results");
  const newestFirst = collection.attached || collection.type === "view" ? "" : "-@rowid";
  const place = { space, collection, changed: () => load() };

  /** @param {Partial<typeof state>} change */
  const update = (change) => {
    Object.assign(state, { page: 1 }, change);
    remember({ ...state, page: state.page > 1 ? state.page : undefined });
    return load();
  };
  const create = (/** @type {string} */ label) =>
    isWritable(collection) &&
    button(label, {
      kind: "primary",
      icon: "plus",
      "data-new": true,
      onclick: () => newRecord(place),
    });
  const unsort = () =>
    state.sort &&
    button(`Clear the sort by ${state.sort}`, { onclick: () => update({ sort: "" }) });

  /** @param {Page} page */
  const show = (page) => {
    if (page.items.length > 0) {
      const sort = { by: state.sort, change: (/** @type {string} */ sort) => update({ sort }) };
      const open = (/** @type {Row} */ row) => openRecord(place, row);
      const table = grid(space, collection, page.items, { open, sort });
      const isHeaded = table.querySelector("[aria-sort]");
      const footer = pager(page, "record", (page) => update({ page }));
      refill(results, !isHeaded && h("div", "row", unsort() || null), table, footer);
    } else if (state.page > 1) {
      update({ page: Math.max(page.totalPages, 1) });
    } else if (state.filter) {
      fill(results, empty("search", "Nothing matches", "Change the filter, or clear it."));
    } else {
      const text = "Records that are written here or through the API appear in this table.";
      fill(results, empty("base", "No records yet", text, create("Add the first record")));
    }
  };
  const load = latestOnly(
    () =>
      browse(space, collection, { ...state, perPage: PER_PAGE, sort: state.sort || newestFirst }),
    show,
    (error) => fill(results, failure(error), h("div", "row", unsort() || null)),
  );
  await load();

  const filter = filterBox(space, collection, state.filter, (filter) => update({ filter }));
  const toolbar = h("div", "toolbar", filter, tools(place, state), create("New record"));
  const element = h("div", "workspace", toolbar, results);
  if (takesSheets(collection)) acceptDrop(element, (file) => importSheet(place, file));
  return element;
}

/** @param {Collection} collection */
const takesSheets = ({ attached, type }) => isAdmin() && !attached && type !== "view";

/**
 * @param {Place} place
 * @param {{ filter: string }} state
 */
function tools(place, state) {
  const { collection, changed } = place;
  return [
    iconButton("refresh", "Reload", changed),
    collection.history_enabled &&
      iconButton("history", "Deleted records", () => openDeleted(place)),
    takesSheets(collection) &&
      iconButton("upload", "Import a spreadsheet", () => importSheet(place)),
    isAdmin() &&
      hasKey(collection) &&
      iconButton("download", "Export all records as CSV", () => exportSheet(place, state.filter)),
  ];
}
