// `$app.store()`. The gateway keeps the values as JSON, so that all of a space's workers see them.

import { callHost, isLoading } from "./files.js";

/** What the gateway keeps for a key that was set at load and then removed. It is no JSON. */
const REMOVED = "";

/**
 * What the files set while they loaded. Every worker has these, so they need not be JSON, and a
 * worker that loads later does not overwrite what handlers have set since.
 *
 * @type {Map<string, unknown>}
 */
const initial = new Map();

/** @param {unknown} request `Request` in `pool/store.rs`. */
const ask = (request) => JSON.parse(callHost("store", JSON.stringify(request)));

/** @param {unknown} key */
const nameOf = (key) => String(key).toWellFormed();

/** @param {unknown} value */
const encode = (value) => JSON.stringify(value) ?? "null";

/** @param {string} key @returns {string | null} */
const stored = (key) => (isLoading() ? null : ask({ get: key }));

/** @param {string} key @param {string | null} text @returns {any} Undefined if there is none. */
function decode(key, text) {
  if (text === null) return initial.get(key);
  return text === REMOVED ? undefined : JSON.parse(text);
}

/**
 * Replaces a value with what `change` makes of it, unless that is undefined. If another worker
 * changes the value meanwhile, `change` runs again.
 *
 * @param {string} key @param {(old: any) => unknown} change
 */
function update(key, change) {
  for (;;) {
    const text = stored(key);
    const old = decode(key, text);
    const value = change(old);
    if (value === undefined) return old;
    if (isLoading()) initial.set(key, value);
    if (isLoading() || ask({ swap: [key, text, encode(value)] })) return value;
  }
}

export const store = {
  /** @param {unknown} key */
  get: (key) => decode(nameOf(key), stored(nameOf(key))) ?? null,

  /** @param {unknown} key */
  getOk(key) {
    const value = decode(nameOf(key), stored(nameOf(key)));
    return [value ?? null, value !== undefined];
  },

  /** @param {unknown} key @returns {boolean} */
  has: (key) => store.getOk(key)[1],

  /** @param {unknown} key @param {unknown} value */
  set(key, value) {
    if (isLoading()) initial.set(nameOf(key), value ?? null);
    else ask({ set: [nameOf(key), encode(value)] });
  },

  /** @param {unknown} key @param {(old: any) => unknown} change */
  setFunc(key, change) {
    update(nameOf(key), (old) => change(old ?? null) ?? null);
  },

  /** @param {unknown} key @param {() => unknown} make */
  getOrSet: (key, make) =>
    update(nameOf(key), (old) => (old === undefined ? (make() ?? null) : undefined)),

  /** @param {unknown} key @param {unknown} value @param {number} limit */
  setIfLessThanLimit(key, value, limit) {
    const fits = store.has(key) || store.length() < limit;
    if (fits) store.set(key, value);
    return fits;
  },

  /** @param {unknown} key */
  remove(key) {
    const name = nameOf(key);
    if (isLoading()) initial.delete(name);
    else ask({ set: [name, initial.has(name) ? REMOVED : null] });
  },

  removeAll() {
    if (!isLoading()) ask("clear");
    for (const key of [...initial.keys()]) store.remove(key);
  },

  /** @param {Record<string, unknown>} [values] */
  reset(values) {
    store.removeAll();
    for (const [key, value] of Object.entries(values ?? {})) store.set(key, value);
  },

  /** @returns {Record<string, unknown>} */
  getAll() {
    const texts = new Map(Object.entries(isLoading() ? {} : ask("all")));
    const keys = new Set([...initial.keys(), ...texts.keys()]);
    const entries = Array.from(keys, (key) => [key, decode(key, texts.get(key) ?? null)]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  },

  values: () => Object.values(store.getAll()),

  length: () => store.values().length,

  toJSON: () => store.getAll(),
};
