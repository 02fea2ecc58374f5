// The deleted records that history holds, to search and to restore.

import { button, searchBox } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { empty } from "../ui/notices.js";
import { pagedList } from "../ui/table.js";
import { debounced } from "../ui/timing.js";
import { idOf } from "./columns.js";
import { historyOf, restorer, whenAndWho } from "./history.js";
import { nameOf } from "./names.js";
import { listDeleted } from "./store.js";

/** @import { HistoryEntry } from "../api/types.js" */
/** @import { Place } from "./history.js" */

/** @param {Place} place */
export function openDeleted(place) {
  const search = searchBox("Search deleted records");
  /** @type {Place} */
  const here = { ...place, changed: () => Promise.all([list.load(), place.changed()]) };
  const list = pagedList(
    "deleted record",
    (page) => listDeleted(place.space, place.collection, { page, search: search.value.trim() }),
    (entries) =>
      entries.length > 0
        ? entries.map((entry) => deletedRecord(here, entry))
        : empty("trash", "No deleted records", "History holds none that match."),
  );
  search.addEventListener(
    "input",
    debounced(() => list.load(1)),
  );
  list.load();
  openDialog("Deleted records", () => h("div", "pane stack", search, list.element), "drawer");
}

/**
 * @param {Place} place
 * @param {HistoryEntry} entry
 */
function deletedRecord(place, entry) {
  const name = nameOf(place.collection, entry.snapshot);
  const { action, problem } = restorer(place, entry);
  /** @param {() => void} close */
  const versions = (close) =>
    historyOf({ ...place, changed: () => (close(), place.changed()) }, idOf(entry.snapshot));
  const onclick = () => openDialog(`History of ${name}`, versions, "drawer");
  const about = h("div", "grow", h("h3", {}, name), h("p", "hint", whenAndWho(entry)));
  const head = h("div", "row", about, button("History", { kind: "quiet", onclick }), action);
  return h("article", "card version", head, problem);
}
