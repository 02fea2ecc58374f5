// `onRecordEnrich`: records on their way to a client.
//
// The gateway reads a record as the client may see it, with its expansions. A hook gets the whole
// record, of which it exports just that much unless the hook says otherwise.

import { $app } from "./app.js";
import { collectionOf, fieldsOf } from "./collection.js";
import { Event, trigger } from "./event.js";
import { call } from "./host.js";
import { recordFrom, stateOf } from "./record.js";
import { handlersOf } from "./registry.js";
import { RequestInfo, authToward, infoToward } from "./request.js";

/** @import { Collection } from "./collection.js" */
/** @import { Record, Row } from "./record.js" */
/** @import { RequestEvent } from "./request-event.js" */

/** @typedef {{relation: string, nested: Expansion[]}} Expansion */

/**
 * @typedef {object} View
 * @property {Row} shown What the client would get with no hooks.
 * @property {Row} [exported] What the record exported then, if `shown` is in another dialect's form.
 * @property {{[relation: string]: Record | Record[]}} [expand]
 */

/** @type {WeakMap<Record, View>} */
const views = new WeakMap();

/**
 * Makes records of rows that a client may see.
 *
 * @param {Collection} collection @param {Row[]} rows @param {boolean} isNative Whether they are in PocketBase's form.
 */
export function recordsShown(collection, rows, isNative) {
  const fields = [...fieldsOf(collection).values()].filter(
    (it) => it.type !== "password" && it.name !== "tokenKey",
  );
  const ids = rows
    .filter((row) => !isNative || fields.some(({ name }) => !(name in row)))
    .map(({ id }) => String(id));
  const read = /** @type {Row[]} */ (
    ids.length > 0 ? call("records", { collection: collection.id, ids }) : []
  );
  const whole = new Map(read.map((row) => [String(row.id), row]));
  const records = rows.map((row) =>
    recordFrom({
      ...row,
      ...whole.get(String(row.id)),
      ...(isNative && row),
      collectionId: collection.id,
      expand: null,
    }),
  );
  show(collection, records, rows, isNative);
  return records;
}

/**
 * Has each record export what its row shows.
 *
 * @param {Collection} collection
 * @param {Record[]} records
 * @param {Row[]} rows
 * @param {boolean} isNative
 */
export function show(collection, records, rows, isNative) {
  const expands = expandsOf(collection, rows, isNative);
  records.forEach((record, at) => {
    const shown = rows[at];
    const isEmail = (/** @type {string} */ name) => name === "email" && collection.isAuth();
    for (const { name, hidden } of fieldsOf(collection).values()) {
      if (stateOf(record).visibility?.has(name)) continue;
      if (name in shown && isEmail(name)) record.ignoreEmailVisibility(true);
      else if (name in shown && hidden) record.unhide(name);
      else if (!(name in shown) && !hidden && !(isEmail(name) && !record.emailVisibility()))
        record.hide(name);
    }
    views.set(record, {
      shown,
      expand: expands[at],
      exported: isNative ? undefined : exportedBy(record, shown),
    });
  });
}

/**
 * What a record with no hook's changes exports, as far as `shown` has it.
 *
 * @param {Record} record
 * @param {Row} shown
 */
function exportedBy(record, shown) {
  const plain = record
    .fresh()
    .ignoreEmailVisibility(true)
    .unhide(...Object.keys(shown))
    .toJSON();
  return Object.fromEntries(
    Object.entries(plain).filter(([key]) => key in shown || key.startsWith("collection")),
  );
}

/**
 * The expanded records of each row, with one read for each relation.
 *
 * @param {Collection} collection
 * @param {Row[]} rows
 * @param {boolean} isNative
 */
function expandsOf(collection, rows, isNative) {
  /** @type {View["expand"][]} */
  const expands = rows.map(({ expand }) => (expand ? {} : undefined));
  for (const relation of new Set(rows.flatMap((row) => Object.keys(row.expand ?? {})))) {
    const related = /** @type {Row[]} */ (rows.flatMap((row) => row.expand?.[relation] ?? []));
    const target =
      related[0]?.collectionId ?? call("relationTarget", { collection: collection.id, relation });
    const records = recordsShown(collectionOf(target), related, isNative).values();
    const take = () => /** @type {Record} */ (records.next().value);
    rows.forEach((row, at) => {
      const value = row.expand?.[relation];
      if (value)
        Object.assign(expands[at] ?? {}, {
          [relation]: Array.isArray(value) ? value.map(take) : take(),
        });
    });
  }
  return expands;
}

/**
 * Runs the hooks of records and of their expansions.
 *
 * @param {Record[]} records
 * @param {RequestInfo} info
 */
export function enrich(records, info) {
  for (const record of records) {
    const collection = record.collection();
    const requestInfo = infoToward(info, collection);
    trigger(
      new Event({ app: $app, record, requestInfo }),
      handlersOf("onRecordEnrich", collection),
      () => {
        // As in PocketBase, only what is hidden after `e.next()` is hidden from a superuser.
        if (requestInfo.hasSuperuserAuth())
          record
            .unhide(...superusersFields(collection, requestInfo.auth))
            .ignoreEmailVisibility(true);
        const expand = views.get(record)?.expand;
        if (!expand) return;
        enrich(Object.values(expand).flat(), new RequestInfo({ ...info, context: "expand" }));
        record.mergeExpand(expand);
      },
    );
  }
}

/** @param {Collection} collection @param {Record | null} auth */
function superusersFields(collection, auth) {
  const closed = authToward(auth, { scope: "project" }) ? [] : (collection.projectFields ?? []);
  return [...fieldsOf(collection).keys()].filter((name) => !closed.includes(name));
}

/**
 * A record for the reply. In another dialect's form, that is its row with what the hooks have
 * changed.
 *
 * @param {any} record
 * @returns {unknown}
 */
export function render(record) {
  const { shown, exported } = views.get(record) ?? {};
  if (!exported) return record;
  const [json, { expand, ...now }] = [{ ...shown }, record.toJSON()];
  for (const key of ["expand", ...Object.keys(exported)]) if (!(key in now)) delete json[key];
  for (const key in now)
    if (JSON.stringify(now[key]) !== JSON.stringify(exported[key])) json[key] = now[key];
  const renderAll = (/** @type {unknown} */ it) =>
    Array.isArray(it) ? it.map(render) : render(it);
  if (expand)
    json.expand = Object.fromEntries(
      Object.entries(expand).map(([key, it]) => [key, renderAll(it)]),
    );
  return json;
}

/** Whether a hook has changed what a record exports, besides its values. @param {Record} record */
export function isShaped(record) {
  const { visibility, expand, showsCustomData, showsEmail } = stateOf(record);
  return Boolean(visibility || expand || showsCustomData || showsEmail);
}

/**
 * Paths such as `author.team` as a tree.
 *
 * @param {string[][]} paths
 * @returns {Expansion[]}
 */
function treeOf(paths) {
  const relations = new Set(paths.map(([first]) => first).filter(Boolean));
  const below = (/** @type {string} */ relation) =>
    paths.filter(([first]) => first === relation).map((path) => path.slice(1));
  return Array.from(relations, (relation) => ({ relation, nested: treeOf(below(relation)) }));
}

/**
 * Expands and enriches a script's records for whoever `info.auth` is.
 *
 * @param {Record[]} records
 * @param {RequestInfo} info
 * @param {string[]} expands
 */
export function enrichFor(records, info, expands) {
  const stored = records.filter((record) => !record.isNew());
  if (stored.length > 0) {
    const paths = [...expands, ...String(Reflect.get(info.query, "expand") ?? "").split(",")];
    const expand = treeOf(paths.map((path) => path.replaceAll(" ", "").split(".")));
    const collection = stored[0].collection();
    // The operator and the users of another provider have no record, and see what a guest does.
    const caller =
      info.auth?.id && info.auth.collection().id
        ? { collection: info.auth.collection().id, id: info.auth.id }
        : null;
    const rows = /** @type {Row[]} */ (
      call("show", { collection: collection.id, ids: stored.map(({ id }) => id), expand, caller })
    );
    const byId = new Map(rows.map((row) => [String(row.id), row]));
    show(
      collection,
      stored,
      stored.map(({ id }) => byId.get(id) ?? { id }),
      true,
    );
  }
  enrich(records, info);
}

export const apisMethods = {
  /** @param {RequestEvent} event @param {Record} record @param {...string} expands */
  enrichRecord: (event, record, ...expands) => enrichFor([record], event.requestInfo(), expands),
  /** @param {RequestEvent} event @param {Record[]} records @param {...string} expands */
  enrichRecords: (event, records, ...expands) =>
    enrichFor([...records], event.requestInfo(), expands),
};
