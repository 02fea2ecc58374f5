// Saves a record's form: without overwriting others' work, and without claiming what is not so.

import { FaultError, INVALID, isRefusal } from "../api/error.js";
import { isSegment } from "../api/http.js";
import { isSame } from "../api/json.js";
import { toast } from "../ui/notices.js";
import { columnsOf, idOf, keyColumns } from "./columns.js";
import { valueIn } from "./draft.js";
import { brief } from "./names.js";
import { isExactInReply, loadRecord, readRecord, withId, writeRecord } from "./store.js";

/** @import { Fault } from "../api/error.js" */
/** @import { Column } from "./columns.js" */
/** @import { Loaded } from "./store.js" */
/** @import { Editing } from "./values.js" */

/** @param {unknown} value */
const quoted = (value) => (value == null ? "NULL" : `“${brief(value)}”`);

/**
 * @param {Editing} editing
 * @param {Loaded} [loaded] It follows a change of key, and is brought up to date when a save fails
 *   after the record has changed.
 */
export async function save(editing, loaded) {
  const { space, collection, draft } = editing;
  if (loaded && draft.touched().length === 0) return toast("Nothing was changed");
  checkKey(editing);
  await checkColumns(editing);
  const reply = await writeRecord(space, collection, loaded, draft.body()).catch(async (error) => {
    throw loaded && isRefusal(error, 412)
      ? await conflict(editing, loaded)
      : placed(error, draft.touched());
  });
  if (!reply.data) return toast("Sent, but a trigger took the write over", { long: true });
  if (loaded) loaded.row = withId(loaded.row, reply.data.id);
  const stored = draft.touched().every(isExactInReply)
    ? reply.data
    : await readRecord(space, collection, idOf(reply.data)).catch(() => undefined);
  if (!stored) return toast("Sent, but it could not be read back", { long: true });

  const shown = (/** @type {Column} */ column) => quoted(valueIn(stored, column));
  const others = draft.unconfirmed(stored);
  const ignored = others.filter(
    (it) => loaded && isSame(valueIn(stored, it), valueIn(loaded.row, it)),
  );
  if (loaded && ignored.length > 0) {
    loaded.version = reply;
    for (const column of draft.touched().filter((it) => !ignored.includes(it)))
      draft.settle(column);
    const faults = others.map((it) =>
      fault(it.key, `This is ${ignored.includes(it) ? "still" : "stored as"} ${shown(it)}.`),
    );
    throw new FaultError("The server did not store every edit.", faults);
  }
  const notes = others.map((it) => `${it.name} as ${shown(it)}`);
  const verb = loaded ? "Saved" : "Created";
  toast(notes.length > 0 ? `${verb}, with ${notes.join(", ")}` : verb, { long: notes.length > 0 });
}

/** @type {(key: string, message: string) => Fault} */
const fault = (key, message) => [key, message];

/**
 * PostgreSQL's refusals come as one message, which may name the column or leave only one to blame.
 * @param {unknown} error
 * @param {Column[]} touched
 */
function placed(error, touched) {
  if (!isRefusal(error, 400, 422) || error.faults.length > 0) return error;
  const named = touched.find(({ name }) => error.message.includes(`fit "${name}"`));
  const column = named ?? (touched.length === 1 && touched[0].sqlType ? touched[0] : undefined);
  return column ? new FaultError(INVALID, [fault(column.key, error.message)]) : error;
}

/**
 * The server takes a key that no URL can hold, and the form could then not undo it.
 * @param {Editing} editing
 */
function checkKey({ collection, draft }) {
  const [column, ...others] = keyColumns(collection);
  const value = draft.edits.get(column);
  if (!collection.attached || others.length > 0 || typeof value !== "string" || isSegment(value))
    return;
  const advice = "A URL cannot hold this key, so the row could then be changed only in SQL.";
  throw new FaultError(INVALID, [fault(column.key, advice)]);
}

/**
 * The server ignores a key that is not a field, so a field that has gone must be caught here.
 * @param {Editing} editing
 */
async function checkColumns({ space, collection, draft }) {
  const present = columnsOf(await space.read(collection));
  /** @param {Column} column */
  const check = ({ key, field }) => {
    const now = present.find((it) =>
      collection.attached ? it.key === key : it.field.id === field.id,
    );
    if (now?.key === key) return [];
    return [fault(key, now ? `This field is now named ${now.name}.` : "This field is gone.")];
  };
  const faults = draft.touched().flatMap(check);
  if (faults.length === 0) return;
  const advice = "The collection’s fields have changed, so nothing was saved. Reload the page.";
  throw new FaultError(advice, faults);
}

/**
 * Says what someone else has changed, and makes their version the one that the next save builds on.
 * @param {Editing} editing
 * @param {Loaded} loaded
 */
async function conflict({ space, collection, draft }, loaded) {
  const theirs = await loadRecord(space, collection, idOf(loaded.row));
  const changed = columnsOf(collection).filter(
    (it) => !it.isReadOnly && !isSame(valueIn(theirs.row, it), valueIn(loaded.row, it)),
  );
  for (const column of changed) draft.rebase(column, valueIn(theirs.row, column));
  const faults = changed.map((it) =>
    fault(it.key, `Someone else has made this ${quoted(valueIn(theirs.row, it))}.`),
  );
  Object.assign(loaded, theirs);
  const message =
    "This record has changed since you opened it, so nothing was saved. " +
    "Save again to apply your edits to the new version.";
  return new FaultError(message, faults);
}
