// `$dbx`: conditions for the query builder, `countRecords` and `findAllRecords`.

import { toText } from "./cast.js";
import { failure } from "./errors.js";
import { quote } from "./sql.js";

/** @import { Bindings, Params } from "./sql.js" */

/** A piece of SQL. A condition that builds to the empty text is no condition. */
export class Expression {
  /** @param {(bindings: Bindings) => string} build */
  constructor(build) {
    this.build = build;
  }
}

/** The SQL of a condition that may be missing. @param {unknown} condition @param {Bindings} bindings */
export function conditionSql(condition, bindings) {
  if (condition === null || condition === undefined) return "";
  // Taking anything else for no condition could make a statement touch every record.
  if (!(condition instanceof Expression)) throw failure("a condition must be made with $dbx");
  return condition.build(bindings);
}

/** The SQL of an expression, or the place of any other value. @param {unknown} value @param {Bindings} bindings */
export function valueSql(value, bindings) {
  return value instanceof Expression ? value.build(bindings) : bindings.add(value);
}

/** @param {string} operator @param {unknown[]} conditions */
function joined(operator, conditions) {
  return new Expression((bindings) => {
    const parts = conditions.map((it) => conditionSql(it, bindings)).filter(Boolean);
    return parts.length > 1 ? parts.map((it) => `(${it})`).join(` ${operator} `) : (parts[0] ?? "");
  });
}

/** @param {string} before @param {unknown} inner @param {string} whenEmpty */
function enclosed(before, inner, whenEmpty = "") {
  return new Expression((bindings) => {
    const sql = conditionSql(inner, bindings);
    return sql ? `${before}(${sql})` : whenEmpty;
  });
}

/** @param {unknown} column @param {string} operator @param {unknown[]} values @param {string} whenEmpty */
function among(column, operator, values, whenEmpty) {
  return new Expression((bindings) => {
    const list = values.flat().map((it) => valueSql(it, bindings));
    return list.length > 0 ? `${quote(column)} ${operator} (${list.join(", ")})` : whenEmpty;
  });
}

/** @param {unknown} column @param {string} operator @param {unknown} low @param {unknown} high */
function range(column, operator, low, high) {
  return new Expression((it) => `${quote(column)} ${operator} ${it.add(low)} AND ${it.add(high)}`);
}

/** @param {[string, unknown]} pair */
function equality([column, value]) {
  if (value instanceof Expression) return value;
  if (Array.isArray(value)) return among(column, "IN", value, "0=1");
  if (value === null || value === undefined)
    return new Expression(() => `${quote(column)} IS NULL`);
  return new Expression((bindings) => `${quote(column)} = ${bindings.add(value)}`);
}

/** Whether a column contains each of some texts, or any of them. */
class Like extends Expression {
  #before = "%";
  #after = "%";
  /** Pairs of a text and what replaces it. */
  #escapes = ["\\", "\\\\", "%", "\\%", "_", "\\_"];

  /** @param {unknown} column @param {string} operator @param {string} joint @param {unknown[]} texts */
  constructor(column, operator, joint, texts) {
    super((bindings) => {
      const places = texts.map((text) => bindings.add(this.#pattern(toText(text))));
      return places.map((it) => `${quote(column)} ${operator} ${it}`).join(` ${joint} `);
    });
  }

  /** Says on which sides more text may stand. @param {boolean} left @param {boolean} right */
  match(left, right) {
    [this.#before, this.#after] = [left ? "%" : "", right ? "%" : ""];
    return this;
  }

  /** @param {...string} pairs */
  escape(...pairs) {
    if (pairs.length % 2 !== 0) throw failure("escape() takes texts in pairs");
    this.#escapes = pairs;
    return this;
  }

  /** @param {string} text */
  #pattern(text) {
    let escaped = text;
    for (let at = 0; at < this.#escapes.length; at += 2) {
      escaped = escaped.split(this.#escapes[at]).join(this.#escapes[at + 1]);
    }
    return this.#before + escaped + this.#after;
  }
}

/** @param {string} operator @param {string} joint @returns {(column: unknown, ...texts: unknown[]) => Like} */
const likes =
  (operator, joint) =>
  (column, ...texts) =>
    new Like(column, operator, joint, texts);

export const $dbx = {
  /** @param {string} text @param {Params | null} [params] */
  exp: (text, params) => new Expression((it) => it.expand(String(text), params ?? {}, false)),
  /** @param {Params | null} pairs */
  hashExp: (pairs) => joined("AND", Object.entries(pairs ?? {}).map(equality)),
  and: (/** @type {unknown[]} */ ...conditions) => joined("AND", conditions),
  or: (/** @type {unknown[]} */ ...conditions) => joined("OR", conditions),
  not: (/** @type {unknown} */ condition) => enclosed("NOT ", condition),
  exists: (/** @type {unknown} */ query) => enclosed("EXISTS ", query, "0=1"),
  notExists: (/** @type {unknown} */ query) => enclosed("NOT EXISTS ", query),
  /** @param {unknown} column @param {...unknown} values */
  in: (column, ...values) => among(column, "IN", values, "0=1"),
  /** @param {unknown} column @param {...unknown} values */
  notIn: (column, ...values) => among(column, "NOT IN", values, ""),
  /** @param {unknown} column @param {unknown} low @param {unknown} high */
  between: (column, low, high) => range(column, "BETWEEN", low, high),
  /** @param {unknown} column @param {unknown} low @param {unknown} high */
  notBetween: (column, low, high) => range(column, "NOT BETWEEN", low, high),
  like: likes("LIKE", "AND"),
  orLike: likes("LIKE", "OR"),
  notLike: likes("NOT LIKE", "AND"),
  orNotLike: likes("NOT LIKE", "OR"),
};
