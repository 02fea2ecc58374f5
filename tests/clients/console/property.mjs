// Edits one random column of a random attached row through the form, be it part of the key or not.
// Nothing else may change.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";

import { inConsole } from "./browser.mjs";
import { newSpace } from "./gateway.mjs";

const SEED = process.env.PROPERTY_SEED ?? "1";
const DEADLINE = Date.now() + 1000 * Number(process.env.PROPERTY_SECONDS ?? 0);
const ROWS = 3;

/** A column's type, and values for it. A pair is what is typed, if it can be, and the same in SQL. */
const COLUMNS = {
  note: [
    "text",
    "",
    " padded ",
    "NULL",
    "two\nlines",
    '"123"',
    "é😀\\",
    [null, "crlf\r\nand lf\n"],
  ],
  "a.b <c>": ["varchar(20)", "x", "", "null"],
  code: ["char(4)", "ab  ", "abcd"],
  small: ["int2", "0", "-32768", "7"],
  large: ["int8", "9007199254740993", "-9223372036854775808", "1"],
  price: ["numeric", "12.50", "0.12345678901234567891", "NaN", "-0.000", ["1e3", "1000"]],
  ratio: ["float8", "0.1", "-Infinity", "NaN", "1e-300", "0.30000000000000004"],
  rough: ["float4", "0.1", "Infinity", "3.4e38"],
  flag: ["bool", "true", "false"],
  mood: ["mood", "calm", "1", "a,b"],
  token: ["uuid", "7c9e6679-7425-40de-944b-e07fc1f90ae7", "00000000-0000-0000-0000-000000000000"],
  day: ["date", "2030-01-31", "infinity", "0001-01-01", [null, "0044-03-15 BC"]],
  updated: ["timestamp", "2030-01-31 10:00:00.000001", "-infinity", "1969-12-31T23:59:59"],
  created: [
    "timestamptz",
    "2030-01-31 10:00:00.123456+05:30",
    ["2030-06-01 12:00", "2030-06-01 12:00Z"],
  ],
  clock: ["time", "23:59:59.999999", "00:00:00"],
  span: ["interval", "1 mon 2 days 00:00:03.5", "-1 years"],
  doc: [
    "json",
    '{"z":1.10,"7":"123"}',
    '"123"',
    '""',
    [null, "null"],
    [null, '{"z": 1e2,  "z": 2}'],
  ],
  bin: ["jsonb", '{"a": 1.10, "b": [9007199254740993]}', [null, "null"], '"123"', "[]"],
  numbers: [
    "numeric[]",
    ["[]", "{}"],
    ["[1.10, null]", "{1.10,NULL}"],
    ["[[1], [2]]", "{{1},{2}}"],
    [null, "[0:1]={1,2}"],
  ],
  words: ["text[]", ['["", "a,b", "NULL"]', '{"","a,b","NULL"}'], ["[null]", "{NULL}"]],
  pair: ["pair", ['{"n": 1.50, "t": ""}', '(1.50,"")'], ['{"n": null, "t": "x"}', "(,x)"]],
  bytes: ["bytea", "\\x00ff", "\\x"],
  address: ["inet", "10.0.0.1", "2001:db8::/32"],
  period: ["int4range", "[1,5)", "empty"],
};

/** Each table's own columns, primary key and rows. They mislead where a column is named `id`. */
const KEYS = {
  by_int: ["id int", "id", "1", "2", "-3"],
  by_bigint: ["id int8", "id", "9007199254740992", "9007199254740993", "9007199254740994"],
  by_text: ["sku text, id int", "sku", "'1', 2", "'2', 1", `'a/b?c#d%2F "é,~', 1`],
  by_uuid: ["key uuid", "key", "gen_random_uuid()", "gen_random_uuid()", "gen_random_uuid()"],
  by_pair: ["shop text, id int", "shop, id", "'a,1', 1", "'a', 1", "'~c', 1"],
  by_column: ["id text", null, "'a'", "' a'", "'A'"],
  by_float: ["x float8, up bool", "x, up", "0.3, true", "0.30000000000000004, true", "0.3, false"],
  by_time: [
    "at timestamptz, n numeric",
    "at, n",
    "'2030-01-31 10:00:00.000001Z', 1.0",
    "'2030-01-31 10:00Z', 1.0",
    "'2030-01-31 10:00Z', 1.50",
  ],
};

/** New values for the columns of `KEYS`. */
const KEY_VALUES = {
  int: ["0", "1", "2", "-2147483648", "7"],
  int8: ["9007199254740992", "9007199254740993", "9007199254740995", "-9223372036854775807"],
  text: [
    ...["1", "007", "NULL", " padded ", "two\nlines", "é😀\\", "...", "../a", "a/b?c#d", "%2F"],
    ...["100%", "a+b&c=d", ",", "~c,~~", `"it's"`, "(a.eq.*)", '{"a":1}'],
  ],
  uuid: [0, 1, 2, 3].map((last) => `7c9e6679-7425-40de-944b-e07fc1f90ae${last}`),
  float8: ["0.1", "1e-300", "1e21", "-2.5", "0.30000000000000004", "NaN", "-Infinity"],
  bool: ["true", "false"],
  timestamptz: [
    ...["infinity", "2030-01-31 10:00:00.000002Z", "2030-01-31 10:00:00.123456+05:30"],
    ...["1969-12-31 23:59:59Z", "0001-01-01 00:00Z"],
  ],
  numeric: ["1.0", "12.50", "0.12345678901234567891", "-7", "NaN"],
};

let draws = 0;
const below = (bound) =>
  createHash("sha256").update(`${SEED} ${draws++}`).digest().readUInt32BE() % bound;
const pick = (choices) => choices[below(choices.length)];
const take = (choices) => choices.splice(below(choices.length), 1)[0];

const names = Object.keys(COLUMNS);
const NULL = { sql: null };
const valueOf = (it) => (Array.isArray(it) ? { typed: it[0], sql: it[1] } : { typed: it, sql: it });

/** One of `COLUMNS`, which every table has. */
function sharedColumn(name) {
  const [type, ...values] = COLUMNS[name];
  return { name, type, values: [...values.map(valueOf), NULL] };
}

/** The columns that `KEYS` gives the table. */
const ownColumns = (table) =>
  KEYS[table][0].split(", ").map((definition) => {
    const [name, type] = definition.split(" ");
    return { name, type, values: KEY_VALUES[type].map(valueOf) };
  });

const literal = ({ sql }) => (sql === null ? "NULL" : `$value$${sql}$value$`);

const tables = Object.entries(KEYS).map(([table, [columns, key, ...rows]]) => {
  const others = names.map((name) => `"${name}" ${COLUMNS[name][0]}`);
  const values = rows.map(
    (row, index) =>
      `('row-${index}', ${row}, ${names.map((name) => literal(pick(sharedColumn(name).values)))})`,
  );
  return `CREATE TABLE ${table} (marker text, ${columns}, ${others}${key ? `, PRIMARY KEY (${key})` : ""});
    INSERT INTO ${table} VALUES ${values};`;
});
const space = await newSpace({
  tables: `CREATE TYPE mood AS ENUM ('calm', '1', 'a,b'); CREATE TYPE pair AS (n numeric, t text); ${tables.join("")}`,
});

/** Every value of every table, as PostgreSQL prints it. */
async function snapshot() {
  const selects = Object.keys(KEYS).map((table) => {
    const all = [...ownColumns(table).map(({ name }) => name), ...names];
    const cells = all.map((name) => `('${name}', "${name}"::text)`);
    return `SELECT '${table} ' || marker || ' ' || cell.name, cell.value FROM ${table}, LATERAL (VALUES ${cells}) cell (name, value)`;
  });
  return Object.fromEntries(await space.sql(selects.join(" UNION ALL ")));
}

/** Whether the value would give the row the key of another. */
async function isTaken(table, marker, { name, type }, value) {
  const key = (KEYS[table][1] ?? "id").split(", ");
  if (!key.includes(name)) return false;
  const moved = key.map((it) => (it === name ? `${literal(value)}::${type}` : `own.${it}`));
  const rows = await space.sql(
    `SELECT FROM ${table} own, ${table} other WHERE own.marker = $1 AND other.marker <> $1
      AND (${moved}) = (${key.map((it) => `other.${it}`)})`,
    [marker],
  );
  return rows.length > 0;
}

/** A value that the cell can take in place of the present one, with its printed form. */
async function otherValue(table, marker, column, present) {
  const left = column.values.filter(({ typed }) => typed !== null);
  while (left.length > 0) {
    const value = take(left);
    const [[printed]] = await space.sql(`SELECT (${literal(value)}::${column.type})::text`);
    if (printed === present || (present?.includes("\r") && value.typed?.includes("\n"))) continue;
    if (!(await isTaken(table, marker, column, value))) return { ...value, printed };
  }
}

/** Makes an edit, if the cell can take another value, and checks the whole database. */
async function editOneValue({ edit, field, submit, told }, table, marker, column) {
  const { name, type } = column;
  const [before, cell] = [await snapshot(), `${table} ${marker} ${name}`];
  const value = await otherValue(table, marker, column, before[cell]);
  if (!value) return;
  const { typed, printed } = value;
  console.log(`PROPERTY_SEED=${SEED}: ${cell}: ${JSON.stringify([before[cell], printed])}`);

  await edit(marker);
  if (printed === null) await field(`${name} is NULL`).check();
  else if (["bool", "mood"].includes(type)) await field(name).selectOption({ value: typed });
  else if (typed === "" && before[cell] === null) await field(`${name} is NULL`).uncheck();
  else await field(name).fill(typed);
  await submit("Save");
  await told("Saved");
  assert.deepEqual(await snapshot(), { ...before, [cell]: printed });
}

/**
 * A round edits each shared column once, in a random order, and so each table a few times. Before
 * that, one row of the table gets a new key. The next edit is of the same row, with no reload, so it
 * is stored only if the form has followed the key.
 */
async function anEditChangesOneValue(user) {
  const perTable = Math.ceil(names.length / Object.keys(KEYS).length);
  const anyRow = () => `row-${below(ROWS)}`;
  do {
    const left = [...names];
    for (const table of Object.keys(KEYS)) {
      await user.visit(space, `collections/${table}/records`);
      let marker = anyRow();
      for (const column of ownColumns(table)) await editOneValue(user, table, marker, column);
      for (let edits = 0; edits < perTable && left.length > 0; edits++) {
        await editOneValue(user, table, marker, sharedColumn(take(left)));
        marker = anyRow();
      }
    }
  } while (Date.now() < DEADLINE);
}

await inConsole(anEditChangesOneValue);
