// Tells `postern import pocketbase` which of the names in an app's hooks are not served.

import { standIns } from "./errors.js";

/** The names of PocketBase's hooks begin like this, also those of its versions before 0.23. */
const HOOK = /^on(Record|Model|Collection|Mailer|Admin|Realtime|File|Settings|Before|After)[A-Zs]/;

/**
 * The entry that picks from names such as `$os.cmd` and `migrate` the ones that are not served. A
 * name that belongs to no global is the app's own.
 *
 * @param {string} input The names, as JSON.
 */
export function unserved(input) {
  const globals = /** @type {any} */ (globalThis);
  const isUnserved = (/** @type {string} */ name) => {
    const [owner, member] = name.split(".");
    const global = globals[owner];
    if (member === undefined) return global === undefined ? HOOK.test(name) : standIns.has(global);
    return global !== undefined && (global[member] === undefined || standIns.has(global[member]));
  };
  return JSON.stringify(JSON.parse(input).filter(isUnserved));
}
