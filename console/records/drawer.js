// One record, in a drawer: its form, its history and its JSON.

import { pretty } from "../api/json.js";
import { button, copyable, segments } from "../ui/controls.js";
import { expectDialog, openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { notice } from "../ui/notices.js";
import { idOf, isAddressable, isWritable } from "./columns.js";
import { Draft } from "./draft.js";
import { historyOf } from "./history.js";
import { nameOf } from "./names.js";
import { remove } from "./remove.js";
import { save } from "./save.js";
import { loadRecord } from "./store.js";
import { valueInputs } from "./values.js";

/** @import { Row } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Place } from "./history.js" */
/** @import { Loaded } from "./store.js" */

/** @param {Place} place */
export function newRecord(place) {
  openDrawer(place, `New record in ${place.collection.name}`, (here) => recordForm(here));
}

/**
 * @param {Place} place
 * @param {Row} listed The grid's copy, which may be old. The form is given the present record.
 */
export async function openRecord(place, listed) {
  const { space, collection } = place;
  const isWanted = expectDialog();
  const isEditable = isWritable(collection) && isAddressable(listed);
  const loaded = isEditable ? await loadRecord(space, collection, idOf(listed)) : undefined;
  const row = loaded?.row ?? listed;
  if (!isWanted()) return;
  const title = nameOf(collection, row) || "Record";
  const drawer = openDrawer(place, title, (here) => panes(here, row, loaded));
  // A save may change the key. The grid's copy must follow, as the old key may pass to another row.
  if (loaded) drawer.addEventListener("close", () => (listed.id = loaded.row.id));
}

/**
 * @param {Place} place
 * @param {string} title
 * @param {(place: Place) => Child} content Its place closes the drawer on a change.
 */
function openDrawer(place, title, content) {
  /** @param {() => void} close */
  const closing = (close) => content({ ...place, changed: () => (close(), place.changed()) });
  return openDialog(title, closing, "drawer");
}

/**
 * @param {Place} place
 * @param {Row} row
 * @param {Loaded} [loaded]
 */
function panes(place, row, loaded) {
  const { collection } = place;
  const why = "A URL cannot hold this row’s key, so it can be changed only in SQL.";
  const json = h(
    "div",
    "pane stack",
    !loaded && isWritable(collection) && notice("warn", why),
    copyable(pretty({ ...row, expand: undefined }), "the record"),
  );
  /** @type {Record<string, HTMLElement>} */
  const all = {
    ...(loaded && { Edit: recordForm(place, loaded) }),
    ...(collection.history_enabled && { History: historyOf(place, idOf(row)) }),
    JSON: json,
  };
  const names = Object.keys(all);
  const show = (/** @type {string} */ chosen) =>
    names.forEach((name) => (all[name].hidden = name !== chosen));
  show(names[0]);
  const choices = Object.fromEntries(names.map((name) => [name, name]));
  return [names.length > 1 && segments("Show", choices, names[0], show), Object.values(all)];
}

/**
 * @param {Place} place
 * @param {Loaded} [loaded]
 */
function recordForm(place, loaded) {
  const editing = { ...place, draft: new Draft(loaded?.row) };
  const submit = async () => {
    await save(editing, loaded);
    await place.changed();
  };
  const actions =
    loaded &&
    button("Delete", { icon: "trash", kind: "quiet", onclick: () => remove(place, loaded) });
  return form({ label: loaded ? "Save" : "Create", submit, actions }, valueInputs(editing));
}
