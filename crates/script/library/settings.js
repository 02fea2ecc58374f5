// `$app.settings()`, which a script may change and give to `$app.save`.

import { isPlainObject } from "./errors.js";
import { call } from "./host.js";

/** @type {WeakMap<object, any>} Each copy of the settings as it was read or last saved. */
const originals = new WeakMap();

/** @param {object} settings */
function remember(settings) {
  originals.set(settings, JSON.parse(JSON.stringify(settings)));
  return settings;
}

export const readSettings = () => remember(call("settings"));

/** @param {any} model */
export const isSettings = (model) => originals.has(model);

/**
 * Only what differs is sent, so the rest keeps following the defaults.
 *
 * @param {any} now
 * @param {any} before
 * @returns {object}
 */
function changes(now, before) {
  const changed = Object.entries(now).filter(
    ([key, value]) => JSON.stringify(value) !== JSON.stringify(before?.[key]),
  );
  return Object.fromEntries(
    changed.map(([key, value]) => [
      key,
      isPlainObject(value) ? changes(value, before?.[key]) : value,
    ]),
  );
}

/** @param {any} settings */
export function saveSettings(settings) {
  const patch = changes(settings, originals.get(settings));
  if (Object.keys(patch).length > 0) call("saveSettings", patch);
  remember(settings);
}
