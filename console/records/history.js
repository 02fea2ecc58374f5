// A record's past: what each write changed, and putting a version back.

import { asText, isSame } from "../api/json.js";
import { listOf } from "../collection/kinds.js";
import { badge, button } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { empty, failure, toast } from "../ui/notices.js";
import { latestOnly } from "../ui/timing.js";
import { mayLeave } from "../ui/unsaved.js";
import { columnsOf, idOf } from "./columns.js";
import { diff } from "./diff.js";
import { byId } from "./filters.js";
import { brief, nameOf } from "./names.js";
import { listRecords, readHistory, restoreRecord } from "./store.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Field, HistoryEntry } from "../api/types.js" */

/**
 * Where a record is edited.
 * @typedef {{ space: Space, collection: Collection, changed: () => unknown }} Place
 */

/** @typedef {Map<string, string>} Names Of related records, by collection and id. */

const VERBS = { create: "Created", update: "Updated", delete: "Deleted" };
const TONES = /** @type {const} */ ({ create: "good", update: "", delete: "bad" });
const MAX_NAMED = 100;

/** @param {HistoryEntry} entry */
export const whenAndWho = ({ at, actor_type, actor_id }) =>
  `${moment(at)}, by ${[actor_type ?? "SQL", actor_id].filter(Boolean).join(" ")}`;

/**
 * A button that restores the entry, and the place where a refusal is shown.
 * @param {Place} place
 * @param {HistoryEntry} entry
 * @param {HistoryEntry} newest The record's last entry, as far as the screen shows.
 */
export function restorer({ space, collection, changed }, entry, newest = entry) {
  const problem = h("div", "problem");
  const onclick = async () => {
    if (!mayLeave(action.closest("dialog") ?? document)) return;
    try {
      // An entry has no entity tag, and neither has a deleted record, so there is none for `If-Match`.
      const { data } = await readHistory(space, collection, idOf(entry.snapshot), 1);
      if (data[0]?.id !== newest.id) {
        throw new Error("This record has changed since this list was read. Open the list again.");
      }
      await restoreRecord(space, collection, entry);
    } catch (error) {
      return fill(problem, failure(error));
    }
    await changed();
    toast("Restored");
  };
  const action = button("Restore", { onclick });
  return { action, problem };
}

/**
 * @param {Place} place
 * @param {string} id
 */
export function historyOf(place, id) {
  const pane = h("div", { class: "pane stack", tabindex: 0 });
  /** @type {Map<number, HistoryEntry>} Entries move to later pages while the record is written. */
  const known = new Map();
  /** @type {Names} */
  const names = new Map();
  let pages = 0;

  const read = async () => {
    const page = pages + 1;
    const { data, totalPages } = await readHistory(place.space, place.collection, id, page);
    await readNames(place, data, names);
    return { data, page, hasOlder: page < totalPages };
  };
  const load = latestOnly(
    read,
    ({ data, page, hasOlder }) => {
      pages = page;
      for (const entry of data) known.set(entry.id, entry);
      const entries = [...known.values()].sort((a, b) => b.id - a.id);
      // What the oldest entry changed is not known until the one before it has been read.
      const shown = hasOlder ? entries.slice(0, -1) : entries;
      fill(
        pane,
        shown.map((_, index) => version(place, entries, index, names)),
        shown.length === 0 && empty("history", "No history yet", "Its next change is logged here."),
        hasOlder && h("div", {}, button("Show older", { onclick: load })),
      );
    },
    (error) => pane.append(failure(error)),
  );
  load();
  return pane;
}

/**
 * @param {Place} place
 * @param {HistoryEntry[]} entries
 * @param {Names} names
 */
async function readNames({ space, collection }, entries, names) {
  for (const { name, collectionId } of collection.fields) {
    const target = space.find(collectionId);
    const ids = new Set(entries.flatMap(({ snapshot }) => listOf(snapshot[name])));
    if (!target || ids.size === 0) continue;
    const filter = [...ids]
      .slice(0, MAX_NAMED)
      .map((id) => byId(target, id))
      .join(" || ");
    const { items } = await listRecords(space, target, {
      filter,
      perPage: MAX_NAMED,
      skipTotal: 1,
    });
    for (const row of items) names.set(`${target.id} ${idOf(row)}`, nameOf(target, row));
  }
}

/**
 * @param {Field} field
 * @param {unknown} value
 * @param {Names} names
 */
function asWords({ type, collectionId }, value, names) {
  if (!["select", "relation", "file"].includes(type)) return asText(value);
  return listOf(value)
    .map((item) => names.get(`${collectionId} ${item}`) ?? item)
    .join(", ");
}

/**
 * @param {Field} field
 * @param {unknown} before
 * @param {unknown} after
 * @param {Names} names
 */
function change(field, before, after, names) {
  const [old, now] = [before, after].map((value) => asWords(field, value, names));
  if (old !== now) return diff(old, now);
  // Two records of one name, or a number and the text of its digits.
  return diff(JSON.stringify(before) ?? "", JSON.stringify(after));
}

/**
 * @param {Place} place
 * @param {HistoryEntry[]} entries Newest first.
 * @param {number} index
 * @param {Names} names
 */
function version(place, entries, index, names) {
  const entry = entries[index];
  const { op, at, snapshot, hiddenChanges = [] } = entry;
  const before = op === "update" ? entries[index + 1]?.snapshot : undefined;
  const lines = columnsOf(place.collection).flatMap(({ name, field, isReadOnly }) => {
    const value = snapshot[name];
    const isNews = before ? !isSame(before[name], value) : listOf(value).length > 0;
    const term = h("dt", {}, name);
    if (hiddenChanges.includes(name)) return [term, h("dd", "unset", "This hidden field changed.")];
    if (value === undefined || !isNews || isReadOnly || name === "id") return [];
    const shown = before
      ? change(field, before[name], value, names)
      : brief(asWords(field, value, names));
    return [term, h("dd", {}, shown)];
  });

  // A restore names a second, so only the last version of each second can be reached.
  const isCurrent = index === 0 && op !== "delete";
  const restore = !isCurrent && entries[index - 1]?.at !== at && restorer(place, entry, entries[0]);
  const head = h(
    "div",
    "row",
    badge(VERBS[op], TONES[op]),
    h("span", "grow hint", whenAndWho(entry)),
    isCurrent && badge("Current"),
    restore && restore.action,
  );
  const nothing = before && h("p", "hint", "No value that history keeps was changed.");
  const body = lines.length > 0 ? h("dl", "facts", lines) : nothing;
  return h("article", "card version", head, body, restore && restore.problem);
}
