// `$app`. It is one object, to which each part of the library adds its methods.
//
// A transaction belongs to the host's session, so the `txApp` of `runInTransaction` is `$app` too.

import { collectionOf } from "./collection.js";
import { logger } from "./console.js";
import { call } from "./host.js";
import { readSettings } from "./settings.js";
import { store } from "./store.js";

/** @type {{[method: string]: any}} */
export const $app = {
  findCollectionByNameOrId: collectionOf,
  findCachedCollectionByNameOrId: collectionOf,

  /** @param {...string} types */
  findAllCollections(...types) {
    const all = /** @type {string[]} */ (call("collections")).map(collectionOf);
    return all.filter((collection) => types.length === 0 || types.includes(collection.type));
  },

  /** @param {string} name */
  hasTable: (name) => call("collection", name) !== null,
  settings: readSettings,
  logger: () => logger,
  store: () => store,
  isDev: () => false,
  isBootstrapped: () => true,
};
