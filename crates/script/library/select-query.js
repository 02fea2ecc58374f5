// The builder of a `SELECT`.

import { $dbx, conditionSql } from "./dbx.js";
import { Query } from "./query.js";
import { clause, quote, quoteWithAlias, quoteWithDirection } from "./sql.js";

/** @import { Bindings, Params } from "./sql.js" */

export class SelectQuery {
  /** @type {Record<"columns" | "tables" | "groups" | "order", unknown[]>} */
  #lists = { columns: [], tables: [], groups: [], order: [] };
  /** @type {{kind: string, table: unknown, on: unknown}[]} */
  #joins = [];
  /** @type {{operator: string, query: Query}[]} */
  #unions = [];
  /** @type {Record<"where" | "having", unknown>} */
  #conditions = { where: null, having: null };
  /** @type {Params} */
  #params = {};
  #isDistinct = false;
  #limit = -1;
  #offset = 0;

  /** @param {...unknown} columns */
  select(...columns) {
    return this.#list("columns", columns);
  }

  /** @param {...unknown} columns */
  andSelect(...columns) {
    return this.select(...this.#lists.columns, ...columns);
  }

  /** @param {boolean} isDistinct */
  distinct(isDistinct) {
    this.#isDistinct = isDistinct;
    return this;
  }

  /** @param {...unknown} tables */
  from(...tables) {
    return this.#list("tables", tables);
  }

  /** @param {string} kind @param {unknown} table @param {unknown} on */
  join(kind, table, on) {
    this.#joins.push({ kind, table, on });
    return this;
  }

  /** @param {unknown} table @param {unknown} on */
  innerJoin(table, on) {
    return this.join("INNER JOIN", table, on);
  }

  /** @param {unknown} table @param {unknown} on */
  leftJoin(table, on) {
    return this.join("LEFT JOIN", table, on);
  }

  /** @param {unknown} table @param {unknown} on */
  rightJoin(table, on) {
    return this.join("RIGHT JOIN", table, on);
  }

  /** @param {unknown} condition */
  where(condition) {
    this.#conditions.where = condition;
    return this;
  }

  /** @param {unknown} condition */
  andWhere(condition) {
    return this.where($dbx.and(this.#conditions.where, condition));
  }

  /** @param {unknown} condition */
  orWhere(condition) {
    return this.where($dbx.or(this.#conditions.where, condition));
  }

  /** @param {...unknown} columns */
  groupBy(...columns) {
    return this.#list("groups", columns);
  }

  /** @param {...unknown} columns */
  andGroupBy(...columns) {
    return this.groupBy(...this.#lists.groups, ...columns);
  }

  /** @param {unknown} condition */
  having(condition) {
    this.#conditions.having = condition;
    return this;
  }

  /** @param {unknown} condition */
  andHaving(condition) {
    return this.having($dbx.and(this.#conditions.having, condition));
  }

  /** @param {unknown} condition */
  orHaving(condition) {
    return this.having($dbx.or(this.#conditions.having, condition));
  }

  /** @param {...unknown} keys */
  orderBy(...keys) {
    return this.#list("order", keys);
  }

  /** @param {...unknown} keys */
  andOrderBy(...keys) {
    return this.orderBy(...this.#lists.order, ...keys);
  }

  /** @param {Query} query */
  union(query) {
    this.#unions.push({ operator: "UNION", query });
    return this;
  }

  /** @param {Query} query */
  unionAll(query) {
    this.#unions.push({ operator: "UNION ALL", query });
    return this;
  }

  /** A negative limit is none. @param {unknown} count */
  limit(count) {
    this.#limit = wholeNumber(count);
    return this;
  }

  /** @param {unknown} count */
  offset(count) {
    this.#offset = wholeNumber(count);
    return this;
  }

  /** @param {Params} params */
  bind(params) {
    this.#params = { ...params };
    return this;
  }

  /** @param {Params} params */
  andBind(params) {
    return this.bind({ ...this.#params, ...params });
  }

  build() {
    return new Query((bindings) => {
      const own = this.#text(bindings);
      const others = this.#unions.map(
        (it) => ` ${it.operator} (${Query.textOf(it.query, bindings)})`,
      );
      return others.length > 0 ? `(${own})${others.join("")}` : own;
    }).bind(this.#params);
  }

  /** @param {unknown[]} list */
  all(list) {
    this.build().all(list);
  }

  /** @param {object} model */
  one(model) {
    this.build().one(model);
  }

  /** @param {unknown[]} list */
  column(list) {
    this.build().column(list);
  }

  /** @param {"columns" | "tables" | "groups" | "order"} name @param {unknown[]} items */
  #list(name, items) {
    this.#lists[name] = items;
    return this;
  }

  /** @param {Bindings} bindings */
  #text(bindings) {
    const { columns, tables, groups, order } = this.#lists;
    const joins = this.#joins.map(
      ({ kind, table, on }) =>
        ` ${kind} ${quoteWithAlias(table)}${clause("ON", conditionSql(on, bindings))}`,
    );
    return [
      this.#isDistinct ? "SELECT DISTINCT " : "SELECT ",
      columns.map(quoteWithAlias).join(", ") || "*",
      clause("FROM", tables.map(quoteWithAlias).join(", ")),
      ...joins,
      clause("WHERE", conditionSql(this.#conditions.where, bindings)),
      clause("GROUP BY", groups.map(quote).join(", ")),
      clause("HAVING", conditionSql(this.#conditions.having, bindings)),
      clause("ORDER BY", order.map(quoteWithDirection).join(", ")),
      this.#limit >= 0 || this.#offset > 0 ? ` LIMIT ${this.#limit}` : "",
      this.#offset > 0 ? ` OFFSET ${bindings.add(this.#offset)}` : "",
    ].join("");
  }
}

/** @param {unknown} count */
function wholeNumber(count) {
  return Math.min(Math.max(Math.trunc(Number(count)) || 0, -1), Number.MAX_SAFE_INTEGER);
}
