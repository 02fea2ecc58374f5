// A refusal of the gateway, read alike from each dialect and from the admin API.

/** @import { Json } from "./types.js" */
/** @typedef {[path: string, message: string]} Fault The path leads into the body, with dots. */

/** A failure that is about particular values, which a form shows beside their inputs. */
export class FaultError extends Error {
  /**
   * @param {string} message
   * @param {Fault[]} faults
   */
  constructor(message, faults) {
    super(message);
    this.faults = faults;
  }
}

export const INVALID = "Some values are not valid.";

export class ApiError extends FaultError {
  /**
   * @param {number} status
   * @param {Json} body
   */
  constructor(status, body) {
    const faults = status === 400 || status === 422 ? faultsOf(body) : [];
    const message = body.message ?? body.error ?? `The gateway answered ${status}.`;
    super(faults.length > 0 ? INVALID : sentence(message), faults);
    this.status = status;
    this.body = body;
  }
}

/**
 * @param {unknown} error
 * @param {...number} statuses
 * @returns {error is ApiError}
 */
export const isRefusal = (error, ...statuses) =>
  error instanceof ApiError && statuses.includes(error.status);

/** @param {string} text */
export const sentence = (text) =>
  text.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase()).replace(/[^.?!]$/, "$&.");

/** The admin API names the value in its message, as in `attach[0].schema: it does not exist`. */
const NAMED = /^(?:the body is not valid: )?([\w.[\]]+): (.+?)(?: at line \d+ column \d+)?$/s;

/**
 * @param {Json} body
 * @returns {Fault[]}
 */
function faultsOf({ data, error, details, message }) {
  if (data) return leaves(data, []);
  if (error) return Object.entries(details ?? {});
  const [, path, reason] = (!details && message?.match(NAMED)) || [];
  return path ? [adminFault(path.replace(/\[(\d+)\]/g, ".$1"), reason)] : [];
}

/**
 * Some reasons are a deserializer's, and some start with a key below the path.
 * @param {string} path
 * @param {string} reason
 * @returns {Fault}
 */
function adminFault(path, reason) {
  const missing = reason.match(/^missing field `(\w+)`/);
  if (missing) return [`${path}.${missing[1]}`, "A value is required."];
  if (/^invalid (type|value)/.test(reason)) return [path, "This value is out of range."];
  const [, key, rest = reason] = reason.match(/^`(\w+)` (.+)/s) ?? [];
  return [key ? `${path}.${key}` : path, sentence(rest)];
}

/**
 * PocketBase's `data` has the shape of the body, with `{code, message}` at the leaves.
 * @param {Json | undefined} data
 * @param {string[]} path
 * @returns {Fault[]}
 */
function leaves(data, path) {
  if (typeof data !== "object" || !data) return [];
  if (typeof data.message === "string") return [[path.join("."), data.message]];
  return Object.entries(data).flatMap(([key, inner]) => leaves(inner, [...path, key]));
}
