// A statement that a script can run.

import { noRows, notServed } from "./errors.js";
import { call } from "./host.js";
import { fill, fillAll, itemModelOf } from "./models.js";
import { Bindings } from "./sql.js";

/** @import { Params } from "./sql.js" */

/** @typedef {{columns: string[], rows: object[], affected: number}} Outcome */

export class Query {
  #build;
  /** @type {Params} */
  #params = {};

  /** @param {(bindings: Bindings) => string} build */
  constructor(build) {
    this.#build = build;
  }

  /** For the library alone: the statement's text. @param {Query} query @param {Bindings} bindings */
  static textOf(query, bindings) {
    return bindings.expand(query.#build(bindings), query.#params, true);
  }

  /** For the library alone. @param {Query} query @returns {Outcome} */
  static run(query) {
    const bindings = new Bindings();
    return call("sql", { text: Query.textOf(query, bindings), values: bindings.values });
  }

  /** For the library alone: each row as an object. @param {Query} query */
  static rowsOf(query) {
    const { columns, rows } = Query.run(query);
    return rows.map((row) =>
      Object.fromEntries(Object.values(row).map((it, at) => [columns[at], it])),
    );
  }

  /** For the library alone: the first value of each row. @param {Query} query @returns {any[]} */
  static columnOf(query) {
    return Query.run(query).rows.map((row) => Object.values(row)[0]);
  }

  /** @param {Params} params */
  bind(params) {
    this.#params = { ...this.#params, ...params };
    return this;
  }

  params() {
    return this.#params;
  }

  execute() {
    const { affected } = Query.run(this);
    return { rowsAffected: () => affected, lastInsertId: notServed("lastInsertId") };
  }

  /** @param {unknown[]} list */
  all(list) {
    fillAll(list, Query.rowsOf(this));
  }

  /** @param {object} model */
  one(model) {
    const [row] = Query.rowsOf(this);
    if (!row) throw noRows();
    fill(model, row);
  }

  /** Fills a list such as `arrayOf("")` with the first column. @param {unknown[]} list */
  column(list) {
    const isText = typeof itemModelOf(list) === "string";
    list.length = 0;
    for (const value of Query.columnOf(this)) list.push(isText ? String(value ?? "") : value);
  }

  // PostgreSQL keeps the statements that it has prepared by itself.
  prepare() {
    return this;
  }

  close() {}
}
