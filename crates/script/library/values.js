// The value of each type of field: how it is cast, modified and shown.
//
// A record keeps its values as the host's JSON has them, but for files that are not yet stored.

import { toBool, toGeoPoint, toJson, toList, toNumber, toText } from "./cast.js";
import { isMultiple } from "./collection.js";
import { addDecimals, toDecimal } from "./decimal.js";
import { stringifyExactly } from "./digits.js";
import { File } from "./file.js";
import { rawJson } from "./json.js";
import { toDateTime } from "./time.js";

/** @import { Field } from "./collection.js" */

/** @param {Field} field */
const isChoice = (field) => ["select", "relation", "file"].includes(field.type);
/** @param {Field} field */
const isNumber = (field) => field.type === "number" || field.type === "decimal";

/** @param {unknown} value @returns {(string | File)[]} */
export function itemsOf(value) {
  const items = Array.isArray(value) ? value : [value];
  if (!items.some((item) => item instanceof File)) return toList(value);
  return items.flatMap((item) =>
    item instanceof File ? [item] : /** @type {any[]} */ (toList(item)),
  );
}

/** @param {Field} field @param {unknown} value @returns {any} */
export function cast(field, value) {
  if (isChoice(field)) return isMultiple(field) ? itemsOf(value) : (itemsOf(value).at(-1) ?? "");
  switch (field.type) {
    case "number":
      return toNumber(value);
    case "decimal":
      return toDecimal(value);
    case "bool":
      return toBool(value);
    case "date":
    case "autodate":
      return toDateTime(value).string();
    case "json":
    case "vector":
      return toJson(value);
    case "geoPoint":
      return toGeoPoint(value);
    default:
      return toText(value);
  }
}

/**
 * What `record.get` gives for a kept value.
 *
 * @param {Field} field
 * @param {any} value
 */
export function shown(field, value) {
  switch (field.type) {
    case "date":
    case "autodate":
      return toDateTime(value);
    case "decimal":
      return toNumber(value);
    case "json":
      return rawJson(value === null ? "" : stringifyExactly(value));
    default:
      // A copy, or a script that changed the list would change the record's original too.
      return Array.isArray(value) ? [...value] : value;
  }
}

/**
 * The value after a key such as `count+`, `+tags` or `tags-` is set, or `undefined` if the field
 * takes no such modifier.
 *
 * @param {Field} field @param {string} key @param {any} old @param {unknown} value
 */
export function modified(field, key, old, value) {
  if (isNumber(field) && key !== `+${field.name}`) {
    const change = key.endsWith("-") ? -toNumber(value) : toNumber(value);
    return field.type === "decimal" ? addDecimals(field.name, toNumber(old), change) : old + change;
  }
  if (!isChoice(field)) return undefined;
  const [kept, given] = [itemsOf(old), itemsOf(value)];
  if (key.endsWith("-"))
    return cast(
      field,
      kept.filter((item) => !given.includes(item)),
    );
  return cast(field, key.endsWith("+") ? [...kept, ...given] : [...given, ...kept]);
}
