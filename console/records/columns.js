// The model of a record: its columns, their types, and the key that addresses it.

import { isSegment } from "../api/http.js";
import { asText } from "../api/json.js";
import { isSecret } from "../collection/kinds.js";

/** @import { AttachedTable, Collection, Field, ForeignKey, Row } from "../api/types.js" */

/**
 * @typedef {object} Column
 * @property {string} name
 * @property {string} key Where a record, a body and a filter have it: `id_` for some columns `id`.
 * @property {Field} field
 * @property {string} [sqlType] Only a column of an attached table has one.
 * @property {boolean} isText
 * @property {boolean} nullable Whether NULL is a value of its own, beside the empty one.
 * @property {boolean} isFilled Whether the server gives it a value in a new record.
 * @property {boolean} isReadOnly
 */

const TEXT_TYPES = ["text", "email", "url", "editor"];

/** @type {WeakMap<Collection, Column[]>} */
const known = new WeakMap();

/** @param {Collection} collection */
export function columnsOf(collection) {
  const { attached, fields } = collection;
  const columns =
    known.get(collection) ??
    fields.map((field) => (attached ? attachedColumn(attached, field) : managedColumn(field)));
  known.set(collection, columns);
  return columns;
}

/**
 * @param {Field} field
 * @returns {Column}
 */
const managedColumn = (field) => ({
  name: field.name,
  key: field.name,
  field,
  isText: TEXT_TYPES.includes(field.type),
  nullable: false,
  isFilled: Boolean(field.setOnCreate || field.autogeneratePattern),
  isReadOnly: field.type === "autodate",
});

/**
 * @param {AttachedTable} table
 * @param {Field} field
 * @returns {Column}
 */
function attachedColumn({ key: primaryKey, columns }, field) {
  const column = columns.find(({ name }) => name === field.name);
  let key = field.name;
  // A record's `id` is its key, so a column of that name that is not the key makes way.
  if (key === "id" && primaryKey.some((name) => name !== "id")) {
    while (columns.some(({ name }) => name === key)) key += "_";
  }
  return {
    name: field.name,
    key,
    field,
    sqlType: column?.type,
    isText: Boolean(column?.isText),
    nullable: Boolean(column?.nullable),
    isFilled: Boolean(column?.hasDefault),
    isReadOnly: Boolean(column?.generated),
  };
}

/**
 * @param {Collection} collection
 * @param {string} name
 */
export const columnNamed = (collection, name) =>
  columnsOf(collection).find((it) => it.name === name);

/** @param {Collection} collection The columns whose values the API gives. */
export const shownColumns = (collection) =>
  columnsOf(collection).filter((it) => !isSecret(it.field));

/** @param {Column} column The name of its type, without a schema. */
export const typeOf = ({ sqlType, field }) => sqlType?.replace(/"[^"]*"\.|"/g, "") ?? field.type;

/** @param {Column} column Whether it is a `json` or `jsonb` column of an attached table. */
export const isDocument = ({ sqlType }) => sqlType === "json" || sqlType === "jsonb";

/** @param {Collection} collection The primary key, or else a column named `id`. */
export function keyColumns(collection) {
  const names = collection.attached?.key.length ? collection.attached.key : ["id"];
  return names.flatMap((name) => columnNamed(collection, name) ?? []);
}

/** @param {Collection} collection Whether its records have ids to be addressed by. */
export const hasKey = (collection) => keyColumns(collection).length > 0;

/** @param {Collection} collection */
export const isWritable = (collection) => collection.type !== "view" && hasKey(collection);

/** @param {Row} row */
export const idOf = (row) => asText(row.id);

/** @param {Row} row Whether a URL can name it. */
export const isAddressable = (row) => isSegment(idOf(row));

/**
 * The value of each column of the key, as text. In a key of several, `~c` is a comma.
 * @param {Collection} collection
 * @param {string} id
 */
export function keyParts(collection, id) {
  if (keyColumns(collection).length === 1) return [id];
  return id.split(",").map((part) => part.replace(/~([~c])/g, (_, it) => (it === "c" ? "," : "~")));
}

/**
 * The relations of a managed collection and the foreign keys of an attached table, in one form.
 * @param {Collection} collection
 * @returns {ForeignKey[]}
 */
export function foreignKeysOf({ attached, fields }) {
  if (attached) return attached.foreignKeys;
  return fields
    .filter(({ type }) => type === "relation")
    .map(({ name, collectionId, onDelete, cascadeDelete, required }) => ({
      name,
      columns: [name],
      collectionId,
      targetColumns: ["id"],
      onDelete: onDelete ?? (cascadeDelete ? "cascade" : required ? "restrict" : "setNull"),
    }));
}

/**
 * The collection that a relation points at, and the column there whose value it holds.
 * @param {{ find: (id: string) => Collection | undefined }} space
 * @param {Collection} collection
 * @param {Column} column
 */
export function targetOf(space, collection, { name, field }) {
  const key = foreignKeysOf(collection).find(
    (it) => it.collectionId === field.collectionId && it.columns.join() === name,
  );
  const target = key && space.find(key.collectionId);
  const column = target && columnNamed(target, key.targetColumns[0]);
  return column && { collection: target, column };
}
