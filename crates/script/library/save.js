// Saving and deleting a record, with the hooks around it. Scripts and requests both come this way.

import { fieldsOf, isMultiple } from "./collection.js";
import { failure } from "./errors.js";
import { trigger } from "./event.js";
import { endsWithNext, modelHandlers, nested } from "./hooks.js";
import { call } from "./host.js";
import { Record, changesOf, checkpoint, markWritten, recordFrom, stateOf } from "./record.js";
import { isSettings, saveSettings } from "./settings.js";
import { conclude, modelEvent, succeed, transaction } from "./transaction.js";

/** @import { Action } from "./hooks.js" */
/** @import { Row } from "./record.js" */

/** @typedef {Map<string, string>} Snapshot The JSON of each field that had been set. */

/**
 * How the innermost step of a save reaches the database.
 *
 * @typedef {object} Backend
 * @property {(record: Record) => Row} generate The values that a new record gets if it has none.
 * @property {(record: Record) => void} validate
 * @property {(record: Record) => void} write It validates too, unless it was told not to.
 * @property {() => void} [undo] It is called if the write fails or is rolled back.
 * @property {boolean} [hasFaults] Whether validation is known to need a hook's help to pass.
 */

/** The records being deleted, as relations can form a cycle. */
const deleting = new Set();

/** @param {Record} record @returns {Snapshot} */
export function snapshotOf(record) {
  const { changed } = stateOf(record);
  return new Map(Array.from(changed.keys(), (key) => [key, fingerprint(record, key)]));
}

/** @param {Record} record @param {string} key */
function fingerprint(record, key) {
  const { collection, changed } = stateOf(record);
  return fieldsOf(collection).has(key) ? JSON.stringify(changed.get(key)) : "";
}

/**
 * What has been set since `snapshot`.
 *
 * @param {Record} record
 * @param {Snapshot} snapshot
 */
export function changesSince(record, snapshot) {
  const { values, uploads } = changesOf(record);
  for (const [key, before] of snapshot) {
    if (key in values && fingerprint(record, key) === before) delete values[key];
  }
  return { values, uploads: uploads.filter(({ key }) => key.slice(0, -1) in values) };
}

/** @param {Record} record */
function savedId(record) {
  const id = record.lastSavedPK();
  if (id === "" && record.collection().attached?.roles)
    throw failure("the record cannot be saved again, as the caller's role may not select its key");
  return id;
}

/**
 * A script's own writes, which no rule applies to.
 *
 * @param {boolean} validates
 * @returns {Backend}
 */
function direct(validates) {
  const describe = (/** @type {Record} */ record) => ({
    collection: record.collection().id,
    id: record.isNew() ? null : savedId(record),
    changes: changesOf(record),
    validates,
  });
  return {
    generate: (record) => call("generate", record.collection().id),
    validate: (record) => call("validate", describe(record)),
    write: (record) => markWritten(record, call("save", describe(record)) ?? {}),
  };
}

/** @param {Record} record @param {Backend} backend */
function validate(record, backend) {
  const event = modelEvent(record, "validate");
  trigger(event, modelHandlers("Validate", record.collection()), () =>
    backend.validate(event.record),
  );
}

/**
 * Runs the hooks of a write around `execute`. If one of them could still fail after the write, the
 * write is made in a transaction.
 *
 * @param {Action} action @param {Record} record
 * @param {(record: Record, hasExecuteHooks: boolean) => void} prepare
 * @param {(record: Record, begin: () => void) => void} execute
 * @param {() => void} [onUndo]
 */
function runHooks(action, record, prepare, execute, onUndo) {
  const [outer, inner] = [action, `${action}Execute`].map((it) =>
    modelHandlers(it, record.collection()),
  );
  let restore = () => {};
  const undo = () => {
    onUndo?.();
    restore();
  };
  const [change, event] = [{ action, record, undo }, modelEvent(record, action)];
  try {
    transaction((begin) =>
      trigger(event, outer, () => {
        prepare(event.record, inner.length > 0);
        trigger(event, inner, () => {
          if (!outer.every(endsWithNext) || !inner.every(endsWithNext)) begin();
          restore = checkpoint(event.record);
          execute(event.record, begin);
        });
      }),
    );
  } catch (error) {
    undo();
    conclude(change, { error });
    throw error;
  }
  succeed(change);
}

/** @param {Record} record @param {boolean} validates @param {Backend} [backend] */
export function save(record, validates, backend = direct(validates)) {
  const [action, collection] = /** @type {const} */ ([
    record.isNew() ? "Create" : "Update",
    record.collection(),
  ]);
  const isWatched = (/** @type {string} */ moment) => modelHandlers(moment, collection).length > 0;
  if (action === "Create" && ["Create", "Validate", "CreateExecute"].some(isWatched)) {
    for (const [key, value] of Object.entries(backend.generate(record))) {
      if (record.get(key) === "") record.setRaw(key, value);
    }
  }
  /**
   * Writing validates too, so a step of its own is needed only where a hook can tell.
   *
   * @param {Record} record
   * @param {boolean} hasExecuteHooks
   */
  const prepare = (record, hasExecuteHooks) => {
    if (validates && (hasExecuteHooks || backend.hasFaults || isWatched("Validate")))
      validate(record, backend);
  };
  runHooks(action, record, prepare, (record) => backend.write(record), backend.undo);
}

/**
 * @param {Record} record
 * @param {Pick<Backend, "write" | "undo">} [backend]
 */
export function remove(record, backend) {
  const check = () => {
    if (!record.lastSavedPK()) throw failure("only a record that has been saved can be deleted");
  };
  /** @param {Record} record @param {() => void} begin */
  const execute = (record, begin) => {
    const target = { collection: record.collection().id, id: record.lastSavedPK() };
    if (call("cascades", target.collection)) {
      begin();
      cascade(target);
    }
    if (backend) backend.write(record);
    else call("delete", target);
  };
  runHooks("Delete", record, check, execute, backend?.undo);
}

/**
 * Deletes or unlinks the related records that have hooks, before the database does so without them.
 *
 * @param {{collection: string, id: string}} target
 */
function cascade(target) {
  const keyOf = (/** @type {string} */ collection, /** @type {string} */ id) =>
    `${collection}/${id}`;
  deleting.add(keyOf(target.collection, target.id));
  try {
    for (const { collection, id, field, deletes } of call("dependents", target)) {
      // An earlier step may have deleted or changed it.
      const row = deleting.has(keyOf(collection, id)) ? null : call("record", { collection, id });
      if (row) unlink(recordFrom(row), field, target.id, deletes);
    }
  } finally {
    deleting.delete(keyOf(target.collection, target.id));
  }
}

/** @param {Record} record @param {string} name @param {string} id @param {boolean} deletes */
function unlink(record, name, id, deletes) {
  const field = fieldsOf(record.collection()).get(name);
  const left = record.getStringSlice(name).filter((other) => other !== id);
  if (left.length === 0 && deletes) return remove(record);
  // The database refuses the delete if that empties a required field.
  if (!field || (left.length === 0 && field.required)) return;
  record.set(name, isMultiple(field) ? left : "");
  save(record, false);
}

/** @param {unknown} model */
function recordOf(model) {
  if (model instanceof Record) return model;
  throw failure("Postern's hooks can save and delete records, but not collections");
}

export const appMethods = {
  /** @param {unknown} record */
  save: (record) =>
    isSettings(record) ? saveSettings(record) : nested(() => save(recordOf(record), true)),
  /** @param {unknown} record */
  saveNoValidate: (record) => nested(() => save(recordOf(record), false)),
  /** @param {unknown} record */
  validate: (record) => validate(recordOf(record), direct(true)),
  /** @param {unknown} record */
  delete: (record) => nested(() => remove(recordOf(record))),
};
