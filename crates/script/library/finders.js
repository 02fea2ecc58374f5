// The methods of `$app` that read records. They read as a superuser of the space.

import { toList, toText } from "./cast.js";
import { collectionOf, fieldsOf, isMultiple } from "./collection.js";
import { countWhere, idsWhere } from "./db.js";
import { failure, noRows, notServed } from "./errors.js";
import { call } from "./host.js";
import { recordFrom } from "./record.js";
import { authToward } from "./request.js";

/** @import { Record } from "./record.js" */
/** @import { RequestInfo } from "./request.js" */

/** @typedef {{[name: string]: unknown}} Params */

const MAX_EXPAND_DEPTH = 6;
const MAX_BACK_RELATED = 1000;

/** A value as a literal of the filter language. @param {unknown} value */
function literal(value) {
  if (value === null || value === undefined) return "null";
  if (typeof value === "boolean" || (typeof value === "number" && /^-?[\d.]+$/.test(String(value))))
    return String(value);
  const text =
    typeof value === "object"
      ? toText(value) || JSON.stringify(value).replace(/^""$/, "")
      : String(value);
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/**
 * Puts values in place of `{:name}`. One in a string or a comment is left alone, since a value
 * could end that string or comment, and go on as code.
 *
 * @param {string} filter @param {(Params | null | undefined)[]} params
 */
function bind(filter, params) {
  const values = Object.assign({}, ...params);
  return filter.replace(
    /"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'|\/\/[^\r\n]*|\{:(\w+)\}/g,
    (text, name) =>
      name !== undefined && Object.hasOwn(values, name) ? literal(values[name]) : text,
  );
}

/** @param {unknown} collection @param {object} query @returns {Record[]} */
function find(collection, query) {
  return call("records", { collection: collectionOf(collection).id, ...query }).map(recordFrom);
}

/** @param {Record[]} records */
function first([record]) {
  if (!record) throw noRows();
  return record;
}

/** @param {unknown} collection @param {unknown} id @param {...unknown} filters */
function findRecordById(collection, id, ...filters) {
  if (filters.some(Boolean)) notServed("A query function in findRecordById")();
  const row = call("record", { collection: collectionOf(collection).id, id: toText(id) });
  if (!row) throw noRows();
  return recordFrom(row);
}

/** @param {unknown} collection @param {unknown} ids @param {...unknown} filters */
function findRecordsByIds(collection, ids, ...filters) {
  if (filters.some(Boolean)) notServed("A query function in findRecordsByIds")();
  const wanted = toList(ids);
  return wanted.length === 0 ? [] : find(collection, { ids: wanted });
}

/**
 * @param {unknown} collection
 * @param {unknown} filter
 * @param {unknown} [sort]
 * @param {number} [limit]
 * @param {number} [offset]
 * @param {...Params} params
 */
function findRecordsByFilter(collection, filter, sort, limit, offset, ...params) {
  const count = (/** @type {unknown} */ value) =>
    Math.min(Math.max(Math.trunc(Number(value)) || 0, 0), Number.MAX_SAFE_INTEGER);
  return find(collection, {
    filter: bind(toText(filter), params),
    sort: toText(sort)
      .split(",")
      .map((key) => key.trim())
      .filter(Boolean),
    limit: count(limit) || null,
    offset: count(offset),
  });
}

/** @param {unknown} collection @param {unknown} filter @param {...Params} params */
function findFirstRecordByFilter(collection, filter, ...params) {
  return first(findRecordsByFilter(collection, filter, "", 1, 0, ...params));
}

/** @param {unknown} collection @param {string} key @param {unknown} value */
function findFirstRecordByData(collection, key, value) {
  if (!fieldsOf(collectionOf(collection)).has(key) || !/^\w+$/.test(key))
    throw failure(`invalid or missing field ${key}`);
  // In a filter, null would match every record whose field is empty.
  if (value === null || value === undefined) throw noRows();
  return findFirstRecordByFilter(collection, `${key} = ${literal(value)}`);
}

/** @param {unknown} collection @param {unknown} email */
function findAuthRecordByEmail(collection, email) {
  if (!collectionOf(collection).isAuth())
    throw failure(`"${collectionOf(collection).name}" is not an auth collection`);
  if (!toText(email)) throw noRows();
  return findFirstRecordByFilter(
    collection,
    `email:lower = ${literal(toText(email).replace(/[A-Z]/g, (it) => it.toLowerCase()))}`,
  );
}

/**
 * @param {Record} record
 * @param {Partial<RequestInfo>} info
 * @param {unknown} rule One of the rules of the record's collection.
 */
function canAccessRecord(record, { auth: sender, method, query, headers, body }, rule) {
  const auth = authToward(sender, record.collection());
  if (auth?.isSuperuser()) return true;
  if (rule === null || rule === undefined) return false;
  if (String(rule) === "") return true;
  const caller = auth ? { collection: auth.collection().id, id: auth.id } : null;
  const request = {
    caller,
    method: method || "GET",
    query: Object.entries(query ?? {}),
    headers: headers ?? {},
    body: body ?? {},
  };
  return call("passesRule", {
    collection: record.collection().id,
    id: record.id,
    rule: String(rule),
    ...request,
  });
}

/** @typedef {(collection: unknown, ids: string[]) => Record[]} Fetch */

/**
 * The collection that a relation leads to, and the ids that it leads to from each record.
 *
 * @param {Record[]} records
 * @param {string} name
 */
function follow(records, name) {
  const own = records[0].collection();
  const field = fieldsOf(own).get(name);
  if (field?.type === "relation") {
    return {
      target: field.collectionId,
      isMany: isMultiple(field),
      ids: records.map((it) => it.getStringSlice(name)),
    };
  }
  const [, target, key] = /^(\w+)_via_(\w+)$/.exec(name) ?? [];
  const back = target && fieldsOf(collectionOf(target)).get(key);
  if (!back || back.collectionId !== own.id)
    throw failure(`"${own.name}" has no relation "${name}"`);
  const unique = new RegExp(`^create unique index .*\\(\\s*\\W?${key}\\W?\\s*\\)`, "is");
  const indexes = /** @type {string[]} */ (Reflect.get(collectionOf(target), "indexes"));
  const pointingAt = (/** @type {Record} */ { id }) =>
    findRecordsByFilter(target, `${key}.id ?= {:id}`, "", MAX_BACK_RELATED, 0, { id });
  return {
    target,
    isMany: !indexes.some((index) => unique.test(index)),
    ids: records.map((it) => pointingAt(it).map(({ id }) => id)),
  };
}

/** @param {Record[]} records @param {string[]} path @param {Fetch} fetch */
function expand(records, [name, ...rest], fetch) {
  if (!name || records.length === 0) return;
  const { target, isMany, ids } = follow(records, name);
  const fetched = new Map(fetch(collectionOf(target), ids.flat()).map((it) => [it.id, it]));
  // Those that an earlier path has expanded keep what it gave them.
  for (const known of records.flatMap((it) => it.expandedAll(name)))
    fetched.get(known.id)?.mergeExpand(known.expand());
  expand([...fetched.values()], rest, fetch);
  records.forEach((record, at) => {
    const related = ids[at].flatMap((id) => fetched.get(id) ?? []);
    record.mergeExpand(related.length === 0 ? {} : { [name]: isMany ? related : related[0] });
  });
}

/**
 * Returns the error of each path that could not be followed.
 *
 * @param {Record[]} records
 * @param {string[]} paths
 * @param {Fetch | null} [fetch]
 */
function expandRecords(records, paths, fetch) {
  /** @type {{[path: string]: unknown}} */
  const errors = {};
  for (const path of toList(paths)) {
    try {
      expand(
        records,
        path.replaceAll(" ", "").split(".").slice(0, MAX_EXPAND_DEPTH),
        fetch ?? findRecordsByIds,
      );
    } catch (error) {
      errors[path] = error;
    }
  }
  return errors;
}

export const appMethods = {
  findRecordById,
  findRecordsByIds,
  findRecordsByFilter,
  findFirstRecordByFilter,
  findFirstRecordByData,
  findAuthRecordByEmail,
  canAccessRecord,
  expandRecords,
  /** @param {Record} record @param {string[]} paths @param {Fetch | null} [fetch] */
  expandRecord: (record, paths, fetch) => expandRecords([record], paths, fetch),
  /** @param {unknown} collection @param {...unknown} conditions Of `$dbx`. */
  findAllRecords: (collection, ...conditions) =>
    conditions.some(Boolean)
      ? findRecordsByIds(collection, idsWhere(collection, conditions))
      : find(collection, {}),
  /** @param {unknown} collection @param {...unknown} conditions @returns {number} */
  countRecords: (collection, ...conditions) =>
    conditions.some(Boolean)
      ? countWhere(collection, conditions)
      : call("count", collectionOf(collection).id),
};
