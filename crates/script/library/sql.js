// Builds the text of a statement. Values never enter it: each is bound, and has a place such as `?1`.

import { toText } from "./cast.js";
import { failure } from "./errors.js";

/** @typedef {{[name: string]: unknown}} Params */

/** A string, a quoted name or a comment, which is left alone; `{:value}`; `{{table}}`; `[[column]]`. */
const MARKS =
  /'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\/|\{:(\w+)\}|\{\{([\w\-. ]+)\}\}|\[\[([\w\-. ]+)\]\]/g;

/** The values of one statement. */
export class Bindings {
  /** @type {unknown[]} */
  values = [];

  /** Binds a value, and returns its place. @param {unknown} value */
  add(value) {
    return `?${this.values.push(bindable(value))}`;
  }

  /**
   * Binds each `{:name}` that `params` has, and quotes each `{{table}}` and `[[column]]`.
   *
   * @param {string} text @param {Params} params @param {boolean} isLast Whether a name may not be left.
   */
  expand(text, params, isLast) {
    /** @type {Map<string, string>} */
    const places = new Map();
    return text.replace(MARKS, (mark, name, table, column) => {
      if (table ?? column) return quote(table ?? column);
      if (name === undefined) return mark;
      if (Object.hasOwn(params, name) && !places.has(name))
        places.set(name, this.add(params[name]));
      if (isLast && !places.has(name)) throw failure(`missing named parameter: ${name}`);
      return places.get(name) ?? mark;
    });
  }
}

/** A value as JSON can carry it. @param {unknown} value */
function bindable(value) {
  if (value instanceof Date) return value.toISOString().replace("T", " ");
  if (typeof value === "number" && !Number.isFinite(value))
    throw failure(`${value} cannot be bound`);
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return value ?? null;
  return toText(value) || JSON.parse(JSON.stringify(value));
}

/**
 * Quotes a name such as `posts.title`. As in PocketBase, one with a parenthesis is an expression,
 * and stays as it is.
 *
 * @param {unknown} name
 */
export function quote(name) {
  const text = String(name);
  if (/\(|\{\{|\[\[/.test(text)) return text;
  const quoted = (part = "") =>
    /^(\*|`[^`]+`)$/.test(part) ? part : `\`${part.replaceAll("`", "``")}\``;
  return text.split(".").map(quoted).join(".");
}

/** Quotes a column or a table that may have an alias: `posts p`, `count(*) as n`. @param {unknown} text */
export function quoteWithAlias(text) {
  const [, name, alias] = /^([^]*?\S)\s+(?:as\s+)?([\w\-.]+)$/i.exec(String(text)) ?? [];
  return alias ? `${quote(name)} AS ${quote(alias)}` : quote(text);
}

/** Quotes a sort key, which may end with a direction. @param {unknown} text */
export function quoteWithDirection(text) {
  const [, name, direction] = /^([^]*?\S)\s+(asc|desc)$/i.exec(String(text)) ?? [];
  return direction ? `${quote(name)} ${direction}` : quote(text);
}

/** `keyword` and `text`, or nothing if there is no text. @param {string} keyword @param {string} text */
export function clause(keyword, text) {
  return text && ` ${keyword} ${text}`;
}
