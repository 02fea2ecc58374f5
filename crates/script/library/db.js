// `$app.db()` and `$app.recordQuery()`: SQL in SQLite's syntax, on the space's own collections.

import { collectionOf } from "./collection.js";
import { $dbx, conditionSql, valueSql } from "./dbx.js";
import { noRows, notServed } from "./errors.js";
import { call } from "./host.js";
import { itemModelOf } from "./models.js";
import { Query } from "./query.js";
import { Record, markSaved, recordFrom, stateOf } from "./record.js";
import { SelectQuery } from "./select-query.js";
import { clause, quote } from "./sql.js";

/** @import { Params } from "./sql.js" */

const SCHEMA_CHANGES = `addColumn addForeignKey addPrimaryKey alterColumn createIndex createTable
  createUniqueIndex dropColumn dropForeignKey dropIndex dropPrimaryKey dropTable renameColumn
  renameTable truncateTable`;

const db = {
  ...Object.fromEntries(
    SCHEMA_CHANGES.split(/\s+/).map((name) => [name, notServed(`$app.db().${name}`)]),
  ),

  newQuery: (/** @type {unknown} */ text) => new Query(() => String(text)),
  select: (/** @type {unknown[]} */ ...columns) => new SelectQuery().select(...columns),

  /** @param {unknown} table @param {Params} values */
  insert: (table, values) =>
    new Query((bindings) => {
      const names = Object.keys(values).map(quote).join(", ");
      const row = Object.values(values).map((it) => valueSql(it, bindings));
      return `INSERT INTO ${quote(table)} ${names ? `(${names}) VALUES (${row.join(", ")})` : "DEFAULT VALUES"}`;
    }),

  /** @param {unknown} table @param {Params} values @param {unknown} condition */
  update: (table, values, condition) =>
    new Query((bindings) => {
      const set = Object.entries(values).map(
        ([name, it]) => `${quote(name)} = ${valueSql(it, bindings)}`,
      );
      return `UPDATE ${quote(table)} SET ${set.join(", ")}${clause("WHERE", conditionSql(condition, bindings))}`;
    }),

  /** @param {unknown} table @param {unknown} condition */
  delete: (table, condition) =>
    new Query(
      (bindings) =>
        `DELETE FROM ${quote(table)}${clause("WHERE", conditionSql(condition, bindings))}`,
    ),
};

/** A `SELECT` on one collection, which can also give its rows as records. */
class RecordQuery extends SelectQuery {
  #collection;

  /** @param {unknown} collection */
  constructor(collection) {
    super();
    this.#collection = collectionOf(collection);
    this.select(`${this.#collection.name}.*`).from(this.#collection.name);
  }

  /** @param {unknown[]} list */
  all(list) {
    if (!(itemModelOf(list) instanceof Record)) return super.all(list);
    const rows = this.#stored(Query.rowsOf(this.build()));
    list.length = 0;
    for (const row of rows) list.push(recordFrom(row));
  }

  /** @param {object} model */
  one(model) {
    if (!(model instanceof Record)) return super.one(model);
    const [row] = this.#stored(Query.rowsOf(this.build()).slice(0, 1));
    if (!row) throw noRows();
    stateOf(model).collection = this.#collection;
    markSaved(model, row);
  }

  /** The records with the ids of `rows`, in the form in which the finders read them. @param {any[]} rows */
  #stored(rows) {
    const ids = rows.map((row) => String(row.id));
    /** @type {any[]} */
    const found = ids.length > 0 ? call("records", { collection: this.#collection.id, ids }) : [];
    const byId = new Map(found.map((row) => [row.id, row]));
    return ids.flatMap((id) => byId.get(id) ?? []);
  }
}

/** @param {unknown} collection @param {unknown[]} conditions */
function matching(collection, conditions) {
  return new RecordQuery(collection).where($dbx.and(...conditions));
}

/** The ids of the records that meet all `conditions`, oldest first. @param {unknown} collection @param {unknown[]} conditions @returns {string[]} */
export function idsWhere(collection, conditions) {
  const order = collectionOf(collection).isView() ? [] : ["rowid"];
  return Query.columnOf(
    matching(collection, conditions)
      .select("id")
      .orderBy(...order)
      .build(),
  );
}

/** @param {unknown} collection @param {unknown[]} conditions @returns {number} */
export function countWhere(collection, conditions) {
  return Query.columnOf(matching(collection, conditions).select("count(*)").build())[0];
}

export const globals = { $dbx };

export const appMethods = {
  db: () => db,
  concurrentDB: () => db,
  nonconcurrentDB: () => db,
  recordQuery: (/** @type {unknown} */ collection) => new RecordQuery(collection),
};
