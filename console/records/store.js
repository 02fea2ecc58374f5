// Reads and writes records.
//
// PocketBase's routes show every value as it is stored. The Records routes show two columns as
// seconds, but only they have versions, and they are strict in every space. So the first are read,
// and the second are written.

import { url } from "../api/http.js";
import { recordPath } from "../api/space.js";
import { columnsOf, idOf, isDocument, keyColumns, keyParts } from "./columns.js";
import { bySearch, isSearch, isSpellable } from "./filters.js";

/** @import { Query } from "../api/http.js" */
/** @import { Space } from "../api/space.js" */
/** @import { Collection, HistoryEntry, Json, Page, Row } from "../api/types.js" */
/** @import { Column } from "./columns.js" */

/**
 * A record as it was read, and the reply whose tag a write must match.
 * @typedef {{ row: Row, version: object }} Loaded
 */

const MAX_EXPANDED = 8;

/** @type {Page} */
const NOTHING = { items: [], page: 1, totalItems: 0, totalPages: 0 };

/**
 * The text of the `json` and `jsonb` columns of some rows, by column. It is `null` for NULL, which
 * in the row itself looks just as JSON's null does.
 * @type {WeakMap<Row, Map<string, string | null>>}
 */
const documents = new WeakMap();

/**
 * @param {Row} row
 * @param {string} name
 */
export const documentOf = (row, name) => documents.get(row)?.get(name);

/**
 * A copy of the row under another id.
 * @param {Row} row
 * @param {Row["id"]} id
 */
export function withId(row, id) {
  const copy = { ...row, id };
  documents.set(copy, documents.get(row) ?? new Map());
  return copy;
}

/** @param {Collection} collection */
const expansion = (collection) =>
  columnsOf(collection)
    .filter(({ field, name, key }) => field.type === "relation" && name === key && isSpellable(key))
    .slice(0, MAX_EXPANDED)
    .map(({ name }) => name)
    .join(",");

/** @type {(collection: Collection, id?: string) => string} */
const versionedPath = ({ name }, id) =>
  url`/api/v1/${name}` + (id === undefined ? "" : url`/${id}`);

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Query} query
 * @returns {Promise<Page>}
 */
export const listRecords = (space, collection, query) =>
  space.request("GET", recordPath(collection), { query, exact: true });

/**
 * A page for a grid, with the records that its relations point at.
 * @param {Space} space
 * @param {Collection} collection
 * @param {Query & { filter: string }} query The filter may be words to search for.
 */
export async function browse(space, collection, query) {
  const typed = query.filter.trim();
  const filter = typed && isSearch(typed) ? bySearch(collection, typed) : typed;
  if (filter === undefined) return NOTHING;
  const page = await listRecords(space, collection, {
    ...query,
    filter,
    expand: expansion(collection),
  });
  const unclear = columnsOf(collection).filter((it) => isDocument(it) && it.nullable);
  const rows = page.items.filter((row) => unclear.some(({ key }) => row[key] === null));
  await readDocuments(space, collection, rows);
  return page;
}

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {string} id
 * @returns {Promise<Loaded>}
 */
export async function loadRecord(space, collection, id) {
  // The version is read first. A write between the two requests then shows as a conflict.
  const version = await space.request("GET", versionedPath(collection, id), {
    query: { fields: "id" },
  });
  return { row: await readRecord(space, collection, id), version };
}

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {string} id
 * @returns {Promise<Row>}
 */
export async function readRecord(space, collection, id) {
  const options = { query: { expand: expansion(collection) }, exact: true };
  const row = await space.request("GET", recordPath(collection, id), options);
  await readDocuments(space, collection, [row]);
  return row;
}

/** @param {string} text A name or a value in the PostgREST dialect. */
const quoted = (text) => `"${text.replace(/["\\]/g, "\\$&")}"`;

/**
 * Fills {@link documents}. Only the PostgREST dialect can cast a column to text.
 * @param {Space} space
 * @param {Collection} collection
 * @param {Row[]} rows
 */
async function readDocuments(space, collection, rows) {
  const [table, key] = [collection.attached, keyColumns(collection)];
  const wanted = columnsOf(collection).filter((it) => isDocument(it) && it.key in (rows[0] ?? {}));
  if (!table || key.length === 0 || wanted.length === 0) return;

  const keys = rows.map((row) => keyParts(collection, idOf(row)));
  const tests = keys.map((parts) =>
    key.map(({ name }, at) => `${quoted(name)}.eq.${quoted(parts[at])}`),
  );
  const query = {
    select: [...key, ...wanted].map(({ name }, at) => `c${at}:${quoted(name)}::text`).join(),
    or: `(${tests.map((all) => `and(${all.join()})`).join()})`,
  };
  const headers = { "Accept-Profile": table.db };
  /** @type {Json[]} */
  const found = await space.request("GET", url`/rest/v1/${table.table}`, { query, headers });
  for (const [index, row] of rows.entries()) {
    const isOwn = (/** @type {Json} */ it) =>
      keys[index].every((part, at) => it[`c${at}`] === part);
    const texts = rows.length === 1 ? found[0] : found.find(isOwn);
    if (!texts) continue;
    documents.set(row, new Map(wanted.map(({ name }, at) => [name, texts[`c${key.length + at}`]])));
  }
}

/** @param {Column} column Whether the reply to a write shows its value as it is stored. */
export const isExactInReply = (column) =>
  !isDocument(column) && !["created", "updated"].includes(column.key);

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Loaded | undefined} loaded Without one, a new record is made.
 * @param {string | FormData} body
 * @returns {Promise<{ data: Row | null }>} It also serves as the record's new version.
 */
export function writeRecord(space, collection, loaded, body) {
  const path = versionedPath(collection, loaded && idOf(loaded.row));
  return space.request(loaded ? "PATCH" : "POST", path, {
    body,
    basedOn: loaded?.version,
    exact: true,
  });
}

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Loaded} loaded
 */
export const deleteRecord = (space, collection, { row, version }) =>
  space.request("DELETE", versionedPath(collection, idOf(row)), { basedOn: version });

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {string} id
 * @param {number} page
 * @returns {Promise<{ data: HistoryEntry[], totalPages: number }>}
 */
export async function readHistory(space, collection, id, page) {
  const path = `${versionedPath(collection, id)}/history`;
  return (await space.request("GET", path, { query: { page }, exact: true })).data;
}

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Query} query
 * @returns {Promise<Page<HistoryEntry>>}
 */
export const listDeleted = (space, { name }, query) =>
  space.request("GET", url`/api/collections/${name}/deleted`, { query, exact: true });

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {HistoryEntry} entry
 */
export function restoreRecord(space, collection, { snapshot, at }) {
  const query = { at, undelete: "true" };
  return space.request("POST", `${versionedPath(collection, idOf(snapshot))}/restore`, { query });
}
