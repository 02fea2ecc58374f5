// The lenient conversions behind `record.set` and `record.getString`: what does not fit is zero.

import { decode, isBytes, lazyPayload, textOf } from "./bytes.js";
import { rawText, tryParse } from "./json.js";
import { DateTime, Time } from "./time.js";

/** @param {unknown} value */
export function toText(value) {
  if (typeof value === "string") return value;
  if (typeof value === "number" || typeof value === "boolean" || typeof value === "bigint")
    return String(value);
  if (value instanceof Date) return String(new Time(value.getTime()));
  const prints = value instanceof DateTime || value instanceof Time || value instanceof Error;
  return prints || rawText(value) !== undefined ? String(value) : "";
}

/**
 * As `toText`, but bytes are decoded and other values become JSON.
 *
 * @param {any} value
 * @returns {string}
 */
export function toLongText(value) {
  if (value === null || value === undefined) return "";
  const payload = lazyPayload(value);
  if (payload) return textOf(payload);
  if (typeof value.readText === "function") return value.readText();
  if (typeof value !== "object" || toText(value) !== "") return toText(value);
  if (value instanceof DateTime) return "";
  return isBytes(value) && value.length > 0 ? decode(value) : JSON.stringify(value);
}

/** @param {unknown} value */
export function toNumber(value) {
  if (typeof value === "number") return value;
  return (typeof value !== "object" && Number(value)) || 0;
}

/** @param {unknown} value */
export function toBool(value) {
  if (typeof value === "string") return ["1", "t", "T", "true", "True", "TRUE"].includes(value);
  return typeof value !== "object" && Boolean(value);
}

/**
 * The distinct, non-empty strings of a list, of a JSON array or of one value.
 *
 * @param {unknown} value
 * @returns {string[]}
 */
export function toList(value) {
  const text = rawText(value) ?? value;
  const parsed = typeof text === "string" && text.startsWith("[") ? tryParse(text) : undefined;
  const items = parsed ?? (Array.isArray(text) ? text : [text]);
  return [...new Set(/** @type {unknown[]} */ (items).map(toText))].filter((item) => item !== "");
}

/**
 * What to store in a JSON field. Text that is JSON already stands for what it holds.
 *
 * @param {unknown} value
 * @returns {any}
 */
export function toJson(value) {
  const text = rawText(value) ?? value;
  if (typeof text !== "string") return JSON.parse(JSON.stringify(value) ?? "null");
  if (text === "") return text === value ? "" : null;
  const parsed = /^([-\d"[{]|(true|false|null)$)/.test(text) ? tryParse(text) : undefined;
  return parsed === undefined ? text : parsed;
}

/** @param {unknown} value */
export function toGeoPoint(value) {
  const point = toJson(value);
  return { lon: toNumber(point?.lon), lat: toNumber(point?.lat) };
}
