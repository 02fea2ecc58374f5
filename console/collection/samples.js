// Values for the examples of the API tab, which the collection will accept.

import { columnsOf, keyColumns, targetOf } from "../records/columns.js";
import { listRecords } from "../records/store.js";
import { isMultiple, isSecret } from "./kinds.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Field, Json } from "../api/types.js" */
/** @import { Column } from "../records/columns.js" */

export const ACCOUNT = { name: "ann", password: "a-long-password" };

/** @type {Json} */
const BY_SQL_TYPE = {
  date: "2030-01-31",
  timestamp: "2030-01-31 12:00:00",
  time: "12:00:00",
  interval: "1 day",
  json: { note: "text" },
  jsonb: { note: "text" },
};

/**
 * The bodies of a create and of an update, and the required fields that neither could fill.
 * @param {Space} space
 * @param {Collection} collection
 */
export async function samples(space, collection) {
  const isAuth = collection.type === "auth";
  const key = keyColumns(collection);
  const columns = columnsOf(collection).filter(
    ({ field, isReadOnly, isFilled, sqlType }) =>
      !isReadOnly &&
      !(isFilled && (!sqlType || field.system)) &&
      (sqlType || !field.system) &&
      (field.required || !(field.hidden || isSecret(field))),
  );
  const values = await Promise.all(
    columns.map((it) => sample(space, collection, it, key.includes(it))),
  );
  const filled = columns.flatMap((column, at) =>
    values[at] === undefined ? [] : [{ column, value: values[at] }],
  );
  /** @type {(chosen: typeof filled, by: "key" | "name") => Json} */
  const body = (chosen, by) => Object.fromEntries(chosen.map((it) => [it.column[by], it.value]));

  const password = ACCOUNT.password.padEnd(collection.fields.find(isSecret)?.min ?? 0, "!");
  const email = emailFor(collection.fields.find(({ name }) => name === "email"));
  const account = isAuth ? { email, password, passwordConfirm: password } : {};
  // An account's own address and password cannot be changed by a plain update.
  const changed = filled.filter(({ column }) => !key.includes(column)).slice(0, 1);
  const fallback = isAuth && changed.length === 0 ? { emailVisibility: true } : {};
  /** @param {"key" | "name"} by */
  const bodies = (by) => ({
    create: { ...account, ...body(filled, by) },
    update: { ...fallback, ...body(changed, by) },
  });
  const missing = columns.filter((it, at) => it.field.required && values[at] === undefined);
  return {
    record: bodies("key"),
    row: bodies("name"),
    account,
    missing: missing.map((it) => it.name),
  };
}

/** @param {Field | undefined} field */
const emailFor = (field) => `${ACCOUNT.name}@${field?.onlyDomains?.[0] ?? "example.com"}`;

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Column} column
 * @param {boolean} isKey
 */
async function sample(space, collection, column, isKey) {
  const { field } = column;
  const target = targetOf(space, collection, column);
  const made = target ? undefined : madeUp(column, isKey);
  if (made !== undefined) return isMultiple(field) ? [made] : made;
  if (!field.required || field.type === "file") return undefined;

  // What cannot be made up is taken from a stored record.
  const source = target ?? { collection, column };
  const query = { perPage: Math.max(field.minSelect ?? 1, 1), skipTotal: 1 };
  const { items } = await listRecords(space, source.collection, query);
  const found = items.map((row) => row[source.column.key]);
  return (target && isMultiple(field) && found.length > 0 ? found : found[0]) ?? undefined;
}

/**
 * @param {Column} column
 * @param {boolean} isKey A key gets a value that is unlikely to be taken.
 */
function madeUp({ field, sqlType = "", isText }, isKey) {
  const random = crypto.getRandomValues(new Uint16Array(1))[0];
  if (sqlType === "uuid") return `00000000-0000-4000-8000-${String(random).padStart(12, "0")}`;
  if (sqlType in BY_SQL_TYPE) return BY_SQL_TYPE[sqlType];
  switch (field.type) {
    case "text":
    case "editor":
    case "password": {
      if (field.pattern || (sqlType && !isText)) return undefined;
      return (isKey ? String(random) : "text")
        .padEnd(field.min, "t")
        .slice(0, field.max || undefined);
    }
    case "number":
    case "decimal":
      return isKey ? 10_000 + (random % 20_000) : within(field);
    case "bool":
      return true;
    case "email":
      return emailFor(field);
    case "url":
      return `https://${field.onlyDomains?.[0] ?? "example.com"}`;
    case "date":
      return field.min || field.max || "2030-01-31 12:00:00Z";
    case "select":
      return field.values[0];
    case "json":
      return sqlType ? (sqlType.endsWith("[]") ? [] : undefined) : BY_SQL_TYPE.json;
    case "geoPoint":
      return { lon: 13.4, lat: 52.5 };
    case "vector":
      return field.required ? Array(field.dimensions).fill(1) : undefined;
    default:
      return undefined;
  }
}

/** @param {Field} field A required number may not be 0, so 1 is used where the bounds allow it. */
function within({ min, max }) {
  const [least, most] = [min, max].map((it) => Number(JSON.stringify(it ?? undefined)));
  if (least > 1) return min;
  return most < 1 ? (most === 0 ? (min ?? -1) : max) : 1;
}
