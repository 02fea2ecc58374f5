// `DynamicModel` and `arrayOf`: the shapes that a body, a row or a JSON value is read into.

import { toBool, toJson, toNumber, toText } from "./cast.js";
import { failure } from "./errors.js";
import { DateTime, toDateTime } from "./time.js";

/** @typedef {(value: any) => unknown} Cast */

/** @type {WeakMap<object, Map<string, {cast: Cast, example: unknown}>>} */
const shapes = new WeakMap();
/** @type {WeakMap<object, object>} The model of the items of each `arrayOf`. */
const itemModels = new WeakMap();

/** What `nullString()` and the like give: the type of a value that may be null. */
class Nullable {
  /** @param {unknown} example */
  constructor(example) {
    this.example = example;
  }
}

/** @param {unknown} example @returns {Cast} */
function castLike(example) {
  if (example instanceof Nullable) {
    const cast = castLike(example.example);
    return (value) => (value === null ? null : cast(value));
  }
  if (typeof example === "string")
    return (value) => (typeof value === "object" && value ? JSON.stringify(value) : toText(value));
  if (typeof example === "number") return toNumber;
  if (typeof example === "boolean") return toBool;
  if (example instanceof DateTime) return toDateTime;
  if (Array.isArray(example))
    return (value) => [(value === "" ? null : toJson(value)) ?? []].flat();
  return example ? (value) => withMapMethods(toJson(value) || {}) : (value) => value;
}

/** In PocketBase such an object is a Go map, with `get` and `set`. @param {any} object */
function withMapMethods(object) {
  if (typeof object !== "object") return object;
  const methods = {
    get: (key = "") => object[key] ?? null,
    set: (key = "", /** @type {unknown} */ value) => void (object[key] = value),
  };
  for (const [name, value] of Object.entries(methods)) {
    if (!(name in object))
      Object.defineProperty(object, name, { value, writable: true, configurable: true });
  }
  return object;
}

export class DynamicModel {
  /** @param {Record<string, unknown>} shape Each key with a value of its type. */
  constructor(shape) {
    const entries = Object.entries(shape ?? {});
    if (entries.length === 0)
      throw new TypeError("DynamicModel needs an object with at least one key");
    shapes.set(
      this,
      new Map(entries.map(([key, example]) => [key, { cast: castLike(example), example }])),
    );
    fill(
      this,
      Object.fromEntries(
        entries.map(([key, it]) => [key, it instanceof Nullable ? it.example : it]),
      ),
    );
  }
}

/** An empty list, to be filled with items like `model`. @param {object} model */
export function arrayOf(model) {
  /** @type {unknown[]} */
  const list = [];
  itemModels.set(list, model);
  return list;
}

/** The model that `arrayOf` was given for this list. @param {object} list */
export function itemModelOf(list) {
  return itemModels.get(list);
}

/**
 * As in Go, a key in another case will do.
 *
 * @param {object} data
 * @param {string} key
 */
function keyIn(data, key) {
  return Object.hasOwn(data, key)
    ? key
    : Object.keys(data).find((it) => it.toLowerCase() === key.toLowerCase());
}

/**
 * Whether a JSON value has the type of `example`, where `0` stands for whole numbers and `-0` for
 * all.
 *
 * @param {unknown} value
 * @param {unknown} example
 * @returns {boolean}
 */
function fits(value, example) {
  if (example instanceof Nullable) return fits(value, example.example);
  if (value === null || value === undefined || example === null || example === undefined)
    return true;
  if (example instanceof DateTime) return typeof value === "string";
  if (Number.isInteger(example) && !Object.is(example, -0)) return Number.isInteger(value);
  return typeof value === typeof example && Array.isArray(value) === Array.isArray(example);
}

/**
 * Like `fill`, but a value of another type than the model's is an error. Apps rely on that to check
 * a body.
 *
 * @param {any} model
 * @param {any} data
 */
export function fillStrictly(model, data) {
  for (const item of Array.isArray(data) ? data : [data]) {
    for (const [key, { example }] of shapes.get(itemModels.get(model) ?? model) ?? []) {
      if (item && !fits(item[keyIn(item, key) ?? key], example))
        throw failure(`the value of ${key} has the wrong type`);
    }
  }
  fill(model, data);
}

/**
 * Reads `data` into a model, of which only its own keys count, or into any other object.
 *
 * @param {any} model
 * @param {any} data
 */
export function fill(model, data) {
  if (data === null) return model;
  if (typeof data !== "object" || Array.isArray(data) !== Array.isArray(model)) {
    throw failure(`the value is not ${Array.isArray(model) ? "an array" : "an object"}`);
  }
  if (Array.isArray(model)) return fillAll(model, data);
  const shape = shapes.get(model);
  if (!shape)
    return typeof model.load === "function"
      ? (model.load(data), model)
      : Object.assign(model, data);
  for (const [key, { cast }] of shape) {
    const given = keyIn(data, key);
    if (given !== undefined) model[key] = cast(data[given]);
  }
  return model;
}

/**
 * Replaces the items of `list` with `rows`, each read into the list's model.
 *
 * @param {unknown[]} list
 * @param {any[]} rows
 */
export function fillAll(list, rows) {
  const shape = shapes.get(itemModels.get(list) ?? list);
  list.length = 0;
  for (const row of rows) {
    if (!shape) {
      list.push(row);
      continue;
    }
    const item = Object.create(DynamicModel.prototype);
    shapes.set(item, shape);
    for (const [key, { cast }] of shape) item[key] = cast(null);
    list.push(fill(item, row));
  }
  return list;
}

export const globals = {
  DynamicModel,
  arrayOf,
  nullString: () => new Nullable(""),
  nullInt: () => new Nullable(0),
  nullFloat: () => new Nullable(-0),
  nullBool: () => new Nullable(false),
  nullArray: () => new Nullable([]),
  nullObject: () => new Nullable({}),
  /** @param {unknown} data @param {object} into */
  unmarshal: (data, into) => fillStrictly(into, JSON.parse(JSON.stringify(data) ?? "null")),
};
