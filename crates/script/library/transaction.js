// Transactions, and the hooks that wait for one to end. One inside another is a savepoint.

import { $app } from "./app.js";
import { Event, trigger } from "./event.js";
import { modelHandlers, nested } from "./hooks.js";
import { call } from "./host.js";

/** @import { Action } from "./hooks.js" */
/** @import { Record } from "./record.js" */

/**
 * @typedef {{action: Action, record: Record, undo?: () => void}} Change A write that has been made.
 */

/** @type {Change[] | null} The writes of the innermost open transaction. */
let open = null;

/** Stands for the innermost open transaction, or is null outside any. */
export const currentTransaction = () => open;

/**
 * Runs the hooks for how a write has ended.
 *
 * @param {Change} change
 * @param {{error: unknown}} [failed]
 */
export function conclude({ action, record }, failed) {
  const handlers = modelHandlers(
    `After${action}${failed ? "Error" : "Success"}`,
    record.collection(),
  );
  if (handlers.length > 0) trigger(Object.assign(modelEvent(record, action), failed), handlers);
}

/** @param {Record} record @param {string} type */
export function modelEvent(record, type) {
  return Object.assign(new Event(), { app: $app, record, model: record, type: type.toLowerCase() });
}

/** Runs `...AfterSuccess` now, or when the transaction has committed. @param {Change} change */
export function succeed(change) {
  if (open) open.push(change);
  else conclude(change);
}

/**
 * Concludes every write, even if the hook of one fails.
 *
 * @param {Change[]} changes
 * @param {{error: unknown}} [failed]
 */
export function concludeAll(changes, failed) {
  let first = failed;
  if (failed) changes.toReversed().forEach(({ undo }) => undo?.());
  for (const change of changes) {
    try {
      nested(() => conclude(change, failed));
    } catch (error) {
      first ??= { error };
    }
  }
  if (first) throw first.error;
}

/**
 * Runs `work`, which is in a transaction from when it calls `begin` until it returns.
 *
 * @param {(begin: () => void) => void} work
 */
export function transaction(work) {
  const outer = open;
  /** @type {Change[]} */
  const changes = [];
  const begin = () => {
    // A transaction that `work` has opened since would end before this one.
    if (open !== outer) return;
    call("begin");
    open = changes;
  };
  const end = (/** @type {"commit" | "rollback"} */ how) => {
    if (open !== changes) return;
    open = outer;
    call(how);
  };
  try {
    work(begin);
    end("commit");
  } catch (error) {
    end("rollback");
    concludeAll(changes, { error });
  }
  if (outer) changes.forEach((change) => outer.push(change));
  else concludeAll(changes);
}

/**
 * Runs `work` for a request that may be in a transaction of the gateway's. Returns the writes whose
 * hooks must wait for that.
 *
 * @param {boolean} isInTransaction @param {() => void} work
 */
export function inRequest(isInTransaction, work) {
  const outer = open;
  open = isInTransaction ? [] : null;
  try {
    work();
    return open ?? [];
  } finally {
    open = outer;
  }
}

export const appMethods = {
  isTransactional: () => open !== null,
  /** @param {(txApp: typeof $app) => unknown} work */
  runInTransaction: (work) =>
    transaction((begin) => {
      begin();
      trigger(new Event(), [() => work($app)]);
    }),
};
