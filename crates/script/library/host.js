// The two ways across the sandbox's border: calls to the host, and entries that the host runs.

import { parseExactly as parse, stringifyExactly as stringify } from "./digits.js";
import { fromThrown, toThrown } from "./errors.js";

/** @type {(name: string, args: string) => string} */
const native = Reflect.get(globalThis, "__host");
Reflect.deleteProperty(globalThis, "__host");

/** @type {Map<unknown, unknown>[]} */
const schemaCaches = [];
let schemaVersion = -1;

/**
 * Asks the host, and throws what it refuses.
 *
 * @param {string} name
 * @param {unknown} [args]
 * @returns {any}
 */
export function call(name, args = null) {
  const { ok, error } = parse(native(name, stringify(args)));
  if (error) throw fromThrown(error);
  return ok;
}

/**
 * Makes a function that the host can run. What it throws reaches the host as a value.
 *
 * @param {(input: any) => unknown} run
 */
export function entry(run) {
  /** @param {string} text */
  return (text) => {
    try {
      const [version = schemaVersion, input] = parse(text || "null") ?? [];
      if (version !== schemaVersion) schemaCaches.forEach((cache) => cache.clear());
      schemaVersion = version;
      return stringify({ ok: run(input) ?? null });
    } catch (error) {
      return stringify({ error: toThrown(error) });
    }
  };
}

/**
 * Has a cache emptied whenever the space's collections change.
 *
 * @template {Map<any, any>} M
 * @param {M} cache
 */
export function untilSchemaChanges(cache) {
  schemaCaches.push(cache);
  return cache;
}
