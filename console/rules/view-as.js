// The "View as" tab: which records someone can list, and beside them, why.

import { queryString } from "../api/http.js";
import { recordPath } from "../api/space.js";
import { hasKey, idOf, isAddressable, keyColumns } from "../records/columns.js";
import { byId } from "../records/filters.js";
import { grid } from "../records/grid.js";
import { browse } from "../records/store.js";
import { badge } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { count, counted } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { empty, failure } from "../ui/notices.js";
import { latestOnly } from "../ui/timing.js";
import { filterBox } from "./editor.js";
import { explanationPanel } from "./explanation.js";
import { identityIn, identityPicker, takeIdentity } from "./identity.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Page, Row } from "../api/types.js" */

const PER_PAGE = 50;
const MAX_PER_PAGE = 1000;

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {URLSearchParams} query A caller, and the `record` and `action` to explain at once.
 */
export async function viewAsTab(space, collection, query) {
  takeIdentity(space, query);
  const [record, action] = [query.get("record"), query.get("action") ?? undefined];
  let filter = (record && byId(collection, record)) || "";
  const results = h("div", "results");
  const panel = explanationPanel(space, collection);
  /** @type {Row | undefined} */
  let first;

  /** @param {Awaited<ReturnType<typeof judge>>} judged */
  const show = ({ rows, verdicts, summary, explanation }) => {
    /** @type {(row: Row, line: HTMLElement) => void} */
    const open = (row, line) => {
      results.querySelector("[aria-current]")?.removeAttribute("aria-current");
      line.ariaCurrent = "true";
      if (isAddressable(row)) panel.showRecord(row);
    };
    const lead = { title: "Access", cell: (/** @type {Row} */ row) => mark(verdicts.get(row)) };
    const who = `${identityIn(space).name} can list `;
    fill(
      results,
      h("p", { class: "summary", role: "status" }, who, h("strong", {}, summary)),
      rows.length > 0
        ? grid(space, collection, rows, { open, lead })
        : empty("eye", "No records to judge", "Add some, or change the filter."),
    );
    panel.showList(explanation);
    first = rows[0];
  };

  const load = latestOnly(
    () => judge(space, collection, filter),
    show,
    (error) => fill(results, failure(error)),
  );
  await load();
  if (action === "Create")
    await panel.showCreate().catch((error) => results.prepend(failure(error)));
  else if (first && filter) panel.showRecord(first, action);

  const narrow = filterBox(space, collection, filter, (source) => {
    filter = source;
    load();
  });
  const toolbar = h("div", "toolbar", identityPicker(space, load), narrow);
  return h("div", "workspace", toolbar, h("div", "beside", results, panel.element));
}

/** @param {boolean | undefined} isVisible */
function mark(isVisible) {
  if (isVisible === undefined) return badge("Not known");
  return isVisible
    ? badge([icon("eye"), "Visible"], "good")
    : badge([icon("lock"), "Hidden"], "bad");
}

/**
 * The filter is the superuser's, and picks the records. The caller is asked for just those, by
 * their keys, since the filter itself may use what the caller cannot read.
 * @param {Space} space
 * @param {Collection} collection
 * @param {string} filter
 */
async function judge(space, collection, filter) {
  const all = await browse(space, collection, { filter, perPage: PER_PAGE });
  const keys = all.items.map((row) => byId(collection, idOf(row)));
  const isByKey = filter && hasKey(collection) && keys.every(Boolean) && hasOpenKey(collection);
  const query = {
    filter: isByKey ? keys.join(" || ") : "",
    perPage: filter ? MAX_PER_PAGE : PER_PAGE,
  };
  const path = recordPath(collection) + queryString(query);
  const explanation = await space.explain({ method: "GET", path, as: identityIn(space).as });
  const { status, body } = explanation.result;
  /** @type {Pick<Page, "items" | "totalItems">} */
  const theirs = status === 200 ? body : { items: [], totalItems: 0 };

  // Without a filter both lists are in one order, so theirs has each visible row of the first.
  const isComplete = !filter || theirs.items.length === theirs.totalItems;
  const identify = hasKey(collection) ? idOf : byValues(theirs.items);
  const seen = new Map(theirs.items.map((row) => [identify(row), row]));
  /** @type {Map<Row, boolean | undefined>} */
  const verdicts = new Map();
  for (const row of all.items) {
    const shown = seen.get(identify(row));
    if (shown) narrowTo(row, shown);
    verdicts.set(row, Boolean(shown) || (isComplete ? false : undefined));
  }
  const visible = [...verdicts.values()].filter(Boolean).length;
  const summary = filter
    ? `${count(visible)} of the ${counted(all.items.length, "record")} shown`
    : `${count(theirs.totalItems)} of ${counted(all.totalItems, "record")}`;
  return { rows: [...verdicts.keys()], verdicts, summary, explanation };
}

/**
 * A visible row is shown with the values that the caller gets, and the names of its relations.
 * @param {Row} row
 * @param {Row} shown
 */
function narrowTo(row, shown) {
  const { expand } = row;
  for (const key of Object.keys(row)) delete row[key];
  Object.defineProperties(row, Object.getOwnPropertyDescriptors({ expand, ...shown }));
}

/** @param {Collection} collection */
const hasOpenKey = (collection) =>
  keyColumns(collection).every(({ field }) => field.readRule !== null && !field.readRule);

/**
 * Rows without a key are told apart by the values that the caller gets in all of theirs.
 * @param {Row[]} theirs
 */
function byValues(theirs) {
  const keys = Object.keys(theirs[0] ?? {}).filter((key) => theirs.every((row) => key in row));
  return (/** @type {Row} */ row) => JSON.stringify(keys.map((key) => row[key]));
}
