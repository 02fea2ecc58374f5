// Deleting a record, after saying what else that does.

import { isRefusal } from "../api/error.js";
import { listOf } from "../collection/kinds.js";
import { button } from "../ui/controls.js";
import { confirmThen, expectDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { notice, toast } from "../ui/notices.js";
import { effectsOfDeleting } from "./cascades.js";
import { idOf } from "./columns.js";
import { nameOf } from "./names.js";
import { deleteRecord, readHistory, restoreRecord } from "./store.js";

/** @import { Collection, Row } from "../api/types.js" */
/** @import { Effect } from "./cascades.js" */
/** @import { Place } from "./history.js" */
/** @import { Loaded } from "./store.js" */

/**
 * @param {Place} place
 * @param {Loaded} loaded
 */
export async function remove({ space, collection, changed }, loaded) {
  const { row } = loaded;
  const isWanted = expectDialog();
  const { effects, isComplete } = await effectsOfDeleting(space, collection, row);
  if (!isWanted()) return;
  const text = [
    h("p", {}, outlook(collection, row)),
    ...effects.map((it) => notice(it.fate === "blocking" ? "bad" : "warn", describe(it))),
    !isComplete && notice("warn", "More records may be affected: not all could be counted."),
    collection.attached &&
      h("p", "hint", "Triggers, and tables that this space does not serve, are not counted."),
  ];
  const question = { title: `Delete ${nameOf(collection, row)}?`, text, label: "Delete record" };
  const send = () =>
    deleteRecord(space, collection, loaded).catch((error) => {
      const advice = "This record has changed since you opened it. Open it again to delete it.";
      throw isRefusal(error, 412) ? new Error(advice) : error;
    });
  if (!(await confirmThen(question, send))) return;
  await changed();

  const undo = async () => {
    const { data } = await readHistory(space, collection, idOf(row), 1);
    await restoreRecord(space, collection, data[0]);
    await changed();
    toast("Restored");
  };
  const isReversible =
    collection.history_enabled && isComplete && effects.length === 0 && !hasFiles(collection, row);
  toast("Deleted", { action: isReversible ? button("Undo", { onclick: undo }) : undefined });
}

/** @type {(collection: Collection, row: Row) => boolean} */
const hasFiles = ({ fields }, row) =>
  fields.some(({ type, name }) => type === "file" && listOf(row[name]).length > 0);

/**
 * @param {Collection} collection
 * @param {Row} row
 */
function outlook(collection, row) {
  const needsFile = collection.fields.some(({ type, required }) => type === "file" && required);
  if (!collection.history_enabled || needsFile) return "This cannot be undone.";
  const lost = [hasFiles(collection, row) && "files", collection.type === "auth" && "password"];
  const without = lost.some(Boolean)
    ? `, but without its ${lost.filter(Boolean).join(" and ")}`
    : "";
  return `This record can be restored from the list of deleted records${without}.`;
}

/** @param {Effect} effect */
function describe({ collection, fate, count }) {
  const records = `${counted(count, "record")} of ${collection.name}`;
  if (fate === "blocking") return `${records} must be changed or deleted first.`;
  if (fate === "unset") return `${records} will lose a relation. A restore does not set it again.`;
  const back = collection.history_enabled ? "must be restored one by one" : "cannot be restored";
  return `${records} will be deleted too, and ${back}.`;
}
