// The entries that run the hooks of a client's read or write, in any dialect.

import { collectionOf, fieldsOf } from "./collection.js";
import { digitsOf, parseExactly, stringifyExactly } from "./digits.js";
import { enrich, isShaped, recordsShown, render, show } from "./enrich.js";
import { ApiError, BadRequestError, failure, toThrown } from "./errors.js";
import { trigger } from "./event.js";
import { File } from "./file.js";
import { endsWithNext, modelHandlers, report } from "./hooks.js";
import { call, entry } from "./host.js";
import { Record, markWritten, recordFrom, stateOf, storable } from "./record.js";
import { handlersOf } from "./registry.js";
import { RequestEvent, replyOf } from "./request-event.js";
import { changesSince, remove, save, snapshotOf } from "./save.js";
import { concludeAll, currentTransaction, inRequest } from "./transaction.js";

/** @import { Collection } from "./collection.js" */
/** @import { StagedFile } from "./file.js" */
/** @import { Action } from "./hooks.js" */
/** @import { Row } from "./record.js" */
/** @import { Incoming } from "./request.js" */
/** @import { Backend } from "./save.js" */
/** @import { Change } from "./transaction.js" */

/**
 * One row of a write, which has passed its rule. `RowInput` in the engine is its other side.
 *
 * @typedef {object} RowInput
 * @property {Action} action
 * @property {string} collection
 * @property {Incoming | null} request Null for the gateway's own writes, which have no request hooks.
 * @property {Row | null} stored
 * @property {Row} values What the client has set.
 * @property {Row} body
 * @property {Row} generated
 * @property {StagedFile[]} files
 * @property {boolean} hasFaults
 * @property {boolean} cascades
 * @property {boolean} isInTransaction
 * @property {boolean} enriches Whether the reply has a record with an `onRecordEnrich` hook.
 * @property {"pocketbase" | "records" | null} form The form of the record in the reply, if it has one.
 * @property {boolean} mayReply Whether a reply that a hook writes can be sent as it is.
 */

/** @typedef {RequestEvent & {record: Record}} RecordRequestEvent */

/** Apps show these to their users and test for them, so they are PocketBase's to the letter. */
const FAILED = {
  Create: "Failed to create record.",
  Update: "Failed to update record.",
  Delete:
    "Failed to delete record. Make sure that the record is not part of a required relation reference.",
};

/** @param {RequestEvent} event */
const hasHeaders = (event) => event.response.header().pairs().length > 0;

/**
 * The record as the client wants it.
 *
 * @param {Collection} collection
 * @param {RowInput} input
 */
function submitted(collection, { stored, values, files }) {
  const record = stored ? recordFrom(stored) : new Record(collection);
  const fileOf = (/** @type {unknown} */ name) => {
    const staged = files.find((file) => file.name === name);
    return staged ? new File(staged) : name;
  };
  for (const [key, value] of Object.entries(values)) {
    const field = fieldsOf(collection).get(key);
    if (!field) continue;
    // Casting a JSON field again would parse a string that only looks like JSON.
    const kept =
      field.type === "json"
        ? value
        : storable(collection, field, field.type === "file" ? [value].flat().map(fileOf) : value);
    stateOf(record).changed.set(key, kept);
  }
  if (digitsOf(values)) stateOf(record).digits = { ...stateOf(record).digits, ...digitsOf(values) };
  return record;
}

/** Runs the hooks of one row, and notes what is left for the gateway to do. */
class RowWrite {
  /** @type {{deferred?: object, id?: string, shown?: string}} */
  outcome = {};
  #input;
  #collection;
  #event;
  #sent;
  #handlers;
  /** @type {unknown} */
  #refusal;
  #transaction = currentTransaction();

  /** @param {RowInput} input */
  constructor(input) {
    const collection = collectionOf(input.collection);
    const record = submitted(collection, input);
    const incoming = /** @type {Incoming} */ ({ ...input.request, body: input.body });
    this.#input = input;
    this.#collection = collection;
    this.#sent = snapshotOf(record);
    this.#event = /** @type {RecordRequestEvent} */ (
      new RequestEvent(incoming, { collection, record })
    );
    this.#handlers = input.request ? handlersOf(`onRecord${input.action}Request`, collection) : [];
  }

  run() {
    let isAnswered = false;
    try {
      trigger(this.#event, this.#handlers, () => {
        this.#explained(() => this.#submit(this.#event.record));
        isAnswered = currentTransaction() === null;
      });
    } catch (error) {
      if (!isAnswered) throw error;
      report(error);
    }
    if (this.#lacksEnrichment()) this.#shape(this.#event.record);
    const isWritten = this.outcome.deferred || this.outcome.id !== undefined;
    return { ...this.outcome, reply: isWritten ? this.#ownReply() : this.#event.response };
  }

  /**
   * Of a failure that is not meant for it, a client learns only which write has failed.
   *
   * @param {() => void} submit
   */
  #explained(submit) {
    try {
      submit();
    } catch (error) {
      if (error === this.#refusal || error instanceof ApiError || toThrown(error).status)
        throw error;
      report(error);
      throw new BadRequestError(FAILED[this.#input.action], error);
    }
  }

  /**
   * Has the gateway take a step, and keeps its error apart from those of hooks.
   *
   * @param {object} step
   */
  #next(step) {
    try {
      return call("next", step);
    } catch (error) {
      throw (this.#refusal = error);
    }
  }

  /** @param {Record} record */
  #submit(record) {
    if (this.#input.action === "Delete") {
      remove(record, { write: () => this.#write(record), undo: () => (this.outcome = {}) });
    } else if (stateOf(record).written) {
      // A hook has saved it already, so the client's values must not be applied a second time.
      if (this.#input.hasFaults) this.#backend().validate(record);
      save(record, true);
      this.outcome.id = record.id;
    } else {
      save(record, true, this.#backend());
    }
    if (this.outcome.id !== undefined && this.#input.form && this.#shapes(record))
      this.#shape(record);
  }

  /** @returns {Backend} */
  #backend() {
    return {
      generate: () => this.#input.generated,
      validate: (record) => this.#next({ validate: changesSince(record, this.#sent) }),
      write: (record) => this.#write(record),
      undo: () => (this.outcome = {}),
      hasFaults: this.#input.hasFaults,
    };
  }

  /** @param {Record} record */
  #write(record) {
    const changes = changesSince(record, this.#sent);
    if (this.#mayDefer(record)) {
      this.outcome.deferred = changes;
      return;
    }
    const row = this.#next({ write: changes });
    if (this.#input.action !== "Delete") markWritten(record, row ?? {});
    this.outcome.id = record.id;
  }

  /**
   * Whether no hook can tell if the write is made after this run. It then holds up no worker.
   *
   * @param {Record} record
   */
  #mayDefer(record) {
    const { action, cascades } = this.#input;
    const handlers = (/** @type {string} */ moment) => modelHandlers(moment, this.#collection);
    return (
      !cascades &&
      currentTransaction() === this.#transaction &&
      !this.#shapes(record) &&
      [...this.#handlers, ...handlers(action), ...handlers(`${action}Execute`)].every(
        endsWithNext,
      ) &&
      handlers(`After${action}Success`).length + handlers(`After${action}Error`).length === 0
    );
  }

  /** @param {Record} record */
  #shapes(record) {
    return this.#input.enriches || isShaped(record) || hasHeaders(this.#event);
  }

  /** Whether a handler has caught a failure that came between the write and `onRecordEnrich`. */
  #lacksEnrichment() {
    const { enriches, mayReply } = this.#input;
    if (!enriches || this.outcome.id === undefined || this.outcome.shown) return false;
    return !(mayReply && this.#event.written() && hasHeaders(this.#event));
  }

  /** @param {Record} record */
  #shape(record) {
    const shown = this.#next({ show: record.id });
    if (!shown) return;
    show(this.#collection, [record], [shown], this.#input.form === "pocketbase");
    enrich([record], this.#event.requestInfo());
    this.outcome.shown = stringifyExactly(render(record));
  }

  /** Headers that a hook has set can go only with a reply of its own. */
  #ownReply() {
    const { shown } = this.outcome;
    if (!this.#input.mayReply || !hasHeaders(this.#event)) return null;
    if (!this.#event.written()) {
      if (shown) this.#event.json(200, parseExactly(shown));
      else this.#event.noContent(204);
    }
    return replyOf(this.#event);
  }
}

/**
 * A write as JSON, if it has a hook that waits for the gateway's transaction.
 *
 * @param {Change} change
 */
function pack({ action, record }) {
  const { collection, stored, written, digits, changed } = stateOf(record);
  const isAwaited = ["Success", "Error"].some(
    (end) => modelHandlers(`After${action}${end}`, collection).length > 0,
  );
  const state = { stored, written, digits };
  return isAwaited ? [{ action, collection: collection.id, state, changed: [...changed] }] : [];
}

/** @param {ReturnType<typeof pack>[0]} packed @returns {Change} */
function unpack({ action, collection, state, changed }) {
  const record = new Record(collectionOf(collection));
  Object.assign(stateOf(record), { ...state, changed: new Map(changed), isNew: false });
  return { action, record };
}

export const writeRecord = entry((/** @type {RowInput} */ input) => {
  let outcome = {};
  const waiting = inRequest(
    input.isInTransaction,
    () => (outcome = new RowWrite(input).run()),
  ).flatMap(pack);
  return { ...outcome, waiting: waiting.length > 0 ? waiting : null };
});

/** Runs `...AfterSuccess` or `...AfterError` for the writes of a transaction of the gateway's. */
export const transactionEnded = entry(([writes, isCommitted]) => {
  const error = failure("the transaction was rolled back");
  try {
    inRequest(false, () => concludeAll(writes.map(unpack), isCommitted ? undefined : { error }));
  } catch (thrown) {
    if (thrown !== error) throw thrown;
  }
});

/** Runs `hook`, if there is one, and `onRecordEnrich` on the rows that a client has read. */
export const readRecords = entry(({ request, collection: id, hook, rows, paging, isNative }) => {
  const collection = collectionOf(id);
  const records = recordsShown(collection, rows, isNative);
  const fields = paging
    ? { records, result: { ...paging, items: records } }
    : { record: records[0] };
  /** @type {any} */
  const event = new RequestEvent({ ...request, body: {} }, { collection, ...fields });
  let page;
  const answer = () => {
    enrich(paging ? event.records : [event.record], event.requestInfo());
    if (isNative && hook && hasHeaders(event))
      return event.json(200, paging ? event.result : event.record);
    const items = paging ? Array.from(event.result.items) : [event.record];
    page = { json: stringifyExactly(items.map(render)), total: event.result?.totalItems };
  };
  try {
    inRequest(false, () => trigger(event, hook ? handlersOf(hook, collection) : [], answer));
  } catch (error) {
    // A client must not get the records if the hook that failed was about to withhold them.
    if (!event.written()) throw error;
    report(error);
  }
  return page ? { page } : { reply: event.response };
});
