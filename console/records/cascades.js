// Counts the records that deleting one would delete too, unset, or be stopped by.

import { asText } from "../api/json.js";
import { isMultiple } from "../collection/kinds.js";
import { columnNamed, foreignKeysOf } from "./columns.js";
import { isSpellable, literal } from "./filters.js";
import { listRecords } from "./store.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, ForeignKey, Row } from "../api/types.js" */

/** @typedef {"deleted" | "unset" | "blocking"} Fate */
/** @typedef {{ collection: Collection, fate: Fate, count: number }} Effect */

/**
 * The records of a collection that pass every test. A test starts with the name of a field, so a
 * relation's name in front of it makes it a test on the records that point at them.
 * @typedef {{ collection: Collection, tests: string[], depth: number }} Selection
 */

/** A filter follows at most six relations. */
const MAX_DEPTH = 6;
const MAX_COUNTS = 100;

/** @type {Record<ForeignKey["onDelete"], Fate>} */
const FATES = { cascade: "deleted", setNull: "unset", setDefault: "unset", restrict: "blocking" };

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Row} row
 * @returns {Promise<{ effects: Effect[], isComplete: boolean }>}
 */
export async function effectsOfDeleting(space, collection, row) {
  /** @type {(Effect & { filter: string })[]} */
  const found = [];
  let [isComplete, counts] = [true, 0];
  /** @type {(collection: Collection, filter: string) => Promise<number>} */
  const count = async (collection, filter) => {
    if (++counts > MAX_COUNTS) throw new Error("There are too many relations to count.");
    return (await listRecords(space, collection, { filter, perPage: 1, fields: "id" })).totalItems;
  };
  const giveUp = () => ((isComplete = false), 0);

  /** @type {Selection[]} */
  const deleted = [{ collection, tests: [], depth: 0 }];
  for (const parent of deleted) {
    for (const [source, key] of pointingAt(space, parent.collection)) {
      const tests = parent.depth < MAX_DEPTH && testsFor(source, key, parent, row);
      if (!tests) giveUp();
      for (const [fate, all] of tests ? fatesOf(source, key, tests) : []) {
        const filter = all.join(" && ");
        const amount = await count(source, filter).catch(giveUp);
        if (amount === 0) continue;
        found.push({ collection: source, fate, count: amount, filter });
        if (fate === "deleted")
          deleted.push({ collection: source, tests: all, depth: parent.depth + 1 });
      }
    }
  }

  // A record that is reached by two ways is counted once.
  const groups = Map.groupBy(found, (it) => `${it.fate} ${it.collection.id}`).values();
  const effects = [...groups].map(async ([first, ...others]) => {
    if (others.length === 0) return first;
    const filter = [first, ...others].map((it) => it.filter).join(" || ");
    return {
      ...first,
      count: (await count(first.collection, filter).catch(giveUp)) || first.count,
    };
  });
  return { effects: await Promise.all(effects), isComplete };
}

/**
 * @param {Space} space
 * @param {Collection} target
 * @returns {[Collection, ForeignKey][]}
 */
const pointingAt = (space, target) =>
  space.collections
    .filter(({ type }) => type !== "view")
    .flatMap((source) =>
      foreignKeysOf(source)
        .filter(({ collectionId }) => collectionId === target.id)
        .map((key) => /** @type {[Collection, ForeignKey]} */ ([source, key])),
    );

/**
 * The tests for the records of `source` that point at `parent`, if a filter can spell them.
 * @param {Collection} source
 * @param {ForeignKey} key
 * @param {Selection} parent
 * @param {Row} row The record that the search began with.
 */
function testsFor(source, key, parent, row) {
  if (parent.depth > 0)
    return isSpellable(key.name) && parent.tests.map((it) => `${key.name}.${it}`);
  const names = key.columns.map((name) => columnNamed(source, name)?.key ?? "");
  const values = key.targetColumns.map(
    (name) => row[columnNamed(parent.collection, name)?.key ?? ""],
  );
  // Nothing points at NULL.
  if (values.includes(null)) return [];
  return (
    names.every(isSpellable) && names.map((it, at) => `${it} ?= ${literal(asText(values[at]))}`)
  );
}

/**
 * A multiple relation only loses the id, unless that is its last one.
 * @param {Collection} source
 * @param {ForeignKey} key
 * @param {string[]} tests
 * @returns {[Fate, string[]][]}
 */
function fatesOf(source, key, tests) {
  const [fate, field] = [FATES[key.onDelete], columnNamed(source, key.name)?.field];
  if (tests.length === 0) return [];
  if (!field || !isMultiple(field) || field.onDelete === "restrict") return [[fate, tests]];
  return [
    [fate, [...tests, `${key.name}:length ?= 1`]],
    ["unset", [...tests, `${key.name}:length ?> 1`]],
  ];
}
