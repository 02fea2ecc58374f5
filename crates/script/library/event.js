// Events, and the chain of handlers that `e.next()` walks.

import { ApiError, GoError, ValidationError } from "./errors.js";

/** @typedef {(event: any) => unknown} Handler */

/** @type {(promise: Promise<unknown>) => unknown} */
const settle = Reflect.get(globalThis, "__settle");
Reflect.deleteProperty(globalThis, "__settle");

export class Event {
  /** @type {(() => void) | undefined} */
  #next;

  /** @param {object} [fields] */
  constructor(fields) {
    Object.assign(this, fields);
  }

  /** Runs the rest of the chain. */
  next() {
    this.#next?.();
  }

  /**
   * Runs `handlers` in order, each inside the `e.next()` of the one before, and then `last`. A
   * handler that does not call `e.next()` ends the chain.
   *
   * @template {Event} E
   * @param {E} event
   * @param {readonly Handler[]} handlers
   * @param {(event: E) => unknown} [last]
   */
  static trigger(event, handlers, last) {
    /** @param {number} index */
    const run = (index) => {
      const outer = event.#next;
      event.#next = index < handlers.length ? () => run(index + 1) : undefined;
      try {
        check((handlers[index] ?? last)?.(event));
      } finally {
        event.#next = outer;
      }
    };
    run(0);
  }
}

export const { trigger } = Event;

/**
 * A handler may return its error in place of throwing it, as an `async` one always does.
 *
 * @param {unknown} result
 * @returns {void}
 */
export function check(result) {
  if (result === undefined) return;
  if (result instanceof Promise) return check(settle(result));
  if (result instanceof ApiError || result instanceof ValidationError) throw result;
  if (result instanceof GoError) throw result;
}
