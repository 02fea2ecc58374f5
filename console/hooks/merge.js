// Joins one person's edits of hooks to another's. A write replaces all files, or all variables.

/** @import { Rebase } from "../api/edits.js" */
/** @import { Json } from "../api/types.js" */

/** @typedef {Map<string, unknown>} Entries */

/** As a variable's value, this keeps the stored one. */
const KEPT = true;

/** @type {Record<string, (hooks: Json) => Entries>} */
const STORED = {
  files: ({ files }) => new Map(Object.entries(files)),
  env: ({ env }) => new Map(env.map((/** @type {string} */ name) => [name, KEPT])),
};

/** @type {Rebase} */
export function mergeHooks(body, loaded, present) {
  const parts = Object.entries(body).map(([key, mine]) => [
    key,
    merge(STORED[key](loaded), new Map(Object.entries(mine)), STORED[key](present)),
  ]);
  return parts.every(([, merged]) => merged) ? Object.fromEntries(parts) : undefined;
}

/**
 * @param {Entries} loaded
 * @param {Entries} mine
 * @param {Entries} theirs
 * @returns {Json | undefined} Nothing, if both may have changed the same entry.
 */
function merge(loaded, mine, theirs) {
  const merged = new Map(theirs);
  for (const name of new Set([...loaded.keys(), ...mine.keys()])) {
    const before = loaded.get(name);
    if (mine.get(name) === before) continue;
    // A stored value is never shown, so it may be the very thing that they changed.
    if (before === KEPT || theirs.get(name) !== before) return undefined;
    if (mine.has(name)) merged.set(name, mine.get(name));
    else merged.delete(name);
  }
  return Object.fromEntries(merged);
}
