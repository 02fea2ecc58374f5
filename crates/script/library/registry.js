// What a space's files have registered.

/** @import { Handler } from "./event.js" */

/** @typedef {{func: Handler, priority: number, id: string}} Step A middleware. */

/** @type {{method: string, path: string, handler: Handler, middlewares: Step[]}[]} */
export const routes = [];

/** @type {Step[]} */
export const middlewares = [];

/** @type {Map<string, {expression: string, handler: () => unknown}>} By id. */
export const crons = new Map();

/** @type {{name: string, tags: string[], handler: Handler}[]} */
const hooks = [];

/** The global function that registers a hook, such as `onRecordCreate`. @param {string} name */
export function registrar(name) {
  /** @param {Handler} handler @param {...unknown} tags */
  return (handler, ...tags) => {
    if (typeof handler !== "function") throw new TypeError(`${name} needs a function`);
    hooks.push({ name, tags: tags.map(String), handler });
  };
}

/**
 * The handlers of a hook, in order. With a collection, those whose tags name others are left out.
 *
 * @param {string} name
 * @param {{id: string, name: string}} [collection]
 */
export function handlersOf(name, collection) {
  const handlers = [];
  for (const { name: own, tags, handler } of hooks) {
    if (own !== name) continue;
    const isForAll = !collection || tags.length === 0;
    if (isForAll || tags.includes(collection.name) || tags.includes(collection.id)) {
      handlers.push(handler);
    }
  }
  return handlers;
}

/** The registry as JSON. `Registry` in the engine is its other side. */
export function describe() {
  return {
    routes: routes.map(({ method, path }) => ({ method, path })),
    middlewares: middlewares.length,
    hooks: hooks.map(({ name, tags }) => ({ name, tags })),
    crons: Array.from(crons, ([id, { expression }]) => ({ id, expression })),
  };
}
