// A record's form and grid, on schemas that could lead them to write or show the wrong thing.

import assert from "node:assert/strict";

import { inConsole } from "./browser.mjs";
import { newSpace, relation, text } from "./gateway.mjs";

const KEY = "7c9e6679-7425-40de-944b-e07fc1f90ae7";

const shop = await newSpace({
  tables: String.raw`
    CREATE TABLE skus (sku text PRIMARY KEY, id int, name text);
    INSERT INTO skus VALUES ('1', 2, 'first'), ('2', 1, 'second'), ('..', 3, 'dots');
    CREATE TABLE lines (tenant_id text, id int, note text, PRIMARY KEY (tenant_id, id));
    INSERT INTO lines VALUES ('a,~/b', 1, 'mine'), ('c', 1, 'theirs');
    CREATE TABLE remarks (id int PRIMARY KEY, tenant_id text, line int,
      FOREIGN KEY (tenant_id, line) REFERENCES lines ON DELETE CASCADE);
    INSERT INTO remarks VALUES (1, 'c', 1), (2, 'c', 1), (3, 'a,~/b', 1);

    CREATE TABLE accts (id int PRIMARY KEY, no int UNIQUE, name text);
    INSERT INTO accts VALUES (1, 2, 'Cash'), (2, 1, 'Bank');
    CREATE TABLE parts (key uuid PRIMARY KEY, sku text, description text);
    INSERT INTO parts VALUES ('${KEY}', 'B-7', '50% steel bolt'), (gen_random_uuid(), 'N-1', '500 nuts');
    CREATE TABLE entries (id int PRIMARY KEY, memo text, acct int REFERENCES accts (no),
      part uuid REFERENCES parts, due date, twice int GENERATED ALWAYS AS (id * 2) STORED);
    INSERT INTO entries VALUES (1, 'rent', NULL, NULL, '2030-01-31');

    CREATE TABLE odd (id serial PRIMARY KEY, tag text, flag bool DEFAULT true, note text,
      list int[], doc jsonb, ratio float8);
    INSERT INTO odd (tag, flag, note, list, doc, ratio)
      VALUES ('nulls', NULL, NULL, NULL, NULL, NULL), ('empties', false, '', '{}', 'null', 'NaN');

    CREATE TABLE exact (id int PRIMARY KEY, doc json, bin jsonb, body text, price numeric, created timestamptz);
    INSERT INTO exact VALUES (1, '{"z":1.10,"7":"123","k":"old"}', '{"a": 1.10, "b": "123", "k": "old"}',
      E'one\r\ntwo\nthree\r\n', 12.50, '2030-01-31 10:00:00.123456Z');

    CREATE TABLE frozen (id int PRIMARY KEY, kept text, loud text);
    INSERT INTO frozen VALUES (1, 'as it was', 'quiet');
    CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN NEW.kept = OLD.kept; NEW.loud = upper(NEW.loud); RETURN NEW; END';
    CREATE TRIGGER keep BEFORE UPDATE ON frozen FOR EACH ROW EXECUTE FUNCTION keep();

    CREATE TABLE stamped (id int PRIMARY KEY, tag text, doc json, updated timestamptz);
    INSERT INTO stamped VALUES (1, 'spaced', '{ "a": 1,  "a": 2 }', '2030-01-31Z'), (2, 'void', 'null', NULL);
    CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN NEW.updated = OLD.updated; RETURN NEW; END';
    CREATE TRIGGER stamp BEFORE UPDATE ON stamped FOR EACH ROW EXECUTE FUNCTION stamp();

    CREATE TABLE codes (code text PRIMARY KEY, name text, kept text, loud text);
    CREATE TRIGGER keep BEFORE UPDATE ON codes FOR EACH ROW EXECUTE FUNCTION keep();
    INSERT INTO codes VALUES ('a', 'mover', 'as it was');

    CREATE TABLE many (id int PRIMARY KEY, title text);
    INSERT INTO many SELECT n, 'row ' || n || CASE n WHEN 77 THEN ' needle' ELSE '' END
      FROM generate_series(1, 5000) n`,
});

// Under `compat`, PocketBase's routes would take a wrong date and unset the field.
const own = await newSpace({ compat: "pocketbase" });
const people = await own.collection("people", [text("name")], { history_enabled: true });
await own.collection(
  "notes",
  [
    text("title"),
    text("body"),
    text("secret", { hidden: true }),
    relation("owner", people),
    { name: "due", type: "date" },
    { name: "place", type: "geoPoint" },
    { name: "seats", type: "number" },
    { name: "open", type: "bool", default: true },
    { name: "doc", type: "json" },
    { name: "scans", type: "file", maxSelect: 5 },
  ],
  { history_enabled: true },
);

const stored = async (id, columns) =>
  (await own.sql(`SELECT ${columns} FROM notes WHERE id = $1`, [id]))[0];

/** Makes a note, and opens its form. */
async function openNote({ visit, edit }, title, values) {
  const { id } = await own.record("notes", { title, ...values });
  await visit(own, "collections/notes/records");
  await edit(title);
  return id;
}

/** Holds back the next request for such a URL, and gives a function that lets it finish. */
async function held(page, url, action) {
  let take;
  const caught = new Promise((resolve) => (take = resolve));
  // The route stays, since removing one lets go of the requests that others hold.
  await page.route(url, (route) => {
    take(route);
    take = (later) => later.fallback();
  });
  await action();
  const route = await caught;
  return async () => {
    await route.continue();
    await (await route.request().response()).finished();
    // What must not happen next gives no event to wait for.
    await page.waitForTimeout(200);
  };
}

async function aRowIsAddressedByItsKey({ visit, edit, type, submit, press, see, named }) {
  const skus = () => shop.sql("SELECT * FROM skus WHERE sku <> '..' ORDER BY sku");
  await visit(shop, "collections/skus/records");
  await edit("first");
  await type({ name: "changed", id: "9" });
  await submit("Save");
  assert.deepEqual(await skus(), [
    ["1", 9, "changed"],
    ["2", 1, "second"],
  ]);
  await edit("changed");
  await press("Delete");
  await see("This cannot be undone");
  await submit("Delete record");
  assert.deepEqual(await skus(), [["2", 1, "second"]]);

  await edit("dots");
  await see("A URL cannot hold this row’s key");
  assert.equal(await named("button", "Delete").count(), 0);

  await visit(shop, "collections/lines/records");
  await edit("mine");
  await type({ note: "edited" });
  await submit("Save");
  await press("New record");
  await type({ tenant_id: "c", id: "2", note: "new" });
  await submit("Create");
  await edit("theirs");
  await press("Delete");
  await see("2 records of remarks will be deleted too, and cannot be restored");
  await submit("Delete record");
  assert.deepEqual(await shop.sql("SELECT * FROM lines ORDER BY id"), [
    ["a,~/b", 1, "edited"],
    ["c", 2, "new"],
  ]);
  assert.deepEqual(await shop.sql("SELECT id FROM remarks"), [[3]]);
}

async function aRowIsFollowedToItsNewKey(user) {
  const { page, visit, edit, type, press, submit, beside, see, asked } = user;
  const codes = () => shop.sql("SELECT code, name FROM codes ORDER BY code");
  await visit(shop, "collections/codes/records");
  await edit("mover");
  for (const code of ["", ".."]) {
    await type({ code });
    await press("Save");
    await beside("code", "A URL cannot hold this key");
  }
  assert.deepEqual(await codes(), [["a", "mover"]]);

  // The grid still has the old key, which by now is another row's.
  await type({ code: "b" });
  const reload = await held(page, "**/codes/records?*", () => submit("Save"));
  await shop.sql("INSERT INTO codes VALUES ('a', 'heir')");
  await edit("mover");
  await type({ code: "c/d", kept: "changed" });
  await press("Save");
  await beside("kept", "This is still");
  await asked(true, () => press("Close"));
  await edit("mover");
  await type({ name: "moved" });
  await submit("Save");
  await reload();

  // The rows change places, and the focus goes with its row.
  await edit("heir");
  await type({ code: "zebra" });
  await submit("Save");
  await see("zebra", page.locator("tbody"));
  await page.keyboard.press("Enter");
  await type({ name: "last" });
  await submit("Save");
  assert.deepEqual(await codes(), [
    ["c/d", "moved"],
    ["zebra", "last"],
  ]);
}

async function aSlowReplyOpensNoOtherRecord({ page, visit, row, edit, type, press, submit }) {
  const pets = await own.collection("pets", [text("name")]);
  await own.collection("toys", [relation("pet", pets)]);
  const [rex, tom] = [
    await own.record("pets", { name: "Rex" }),
    await own.record("pets", { name: "Tom" }),
  ];
  const openSlowly = ({ id, name }) =>
    held(page, `**/pets/records/${id}*`, () => row(name).click());
  const dialogs = () => page.locator("dialog > * > header h2").allTextContents();

  await visit(own, "collections/pets/records");
  let finish = await openSlowly(rex);
  await visit(own, "collections/toys/records");
  await finish();
  assert.deepEqual(await dialogs(), []);

  await visit(own, "collections/pets/records");
  for (finish of [await openSlowly(rex), await openSlowly(tom)]) await finish();
  await type({ name: "Tim" });
  await submit("Save");
  assert.deepEqual(await own.sql("SELECT name FROM pets ORDER BY name"), [["Rex"], ["Tim"]]);

  await edit("Rex");
  finish = await held(page, "**/toys/records?*", () => press("Delete"));
  await submit("Close");
  await edit("Tim");
  await finish();
  assert.deepEqual(await dialogs(), ["Tim"]);
}

async function aRelationHoldsTheReferencedValue({
  page,
  visit,
  edit,
  type,
  submit,
  press,
  beside,
  see,
  row,
}) {
  const options = page.getByRole("listbox").getByRole("option");
  await visit(shop, "collections/entries/records");
  await edit("rent");
  await type({ acct: "cash" });
  await options.getByText("Cash").click();

  for (const typed of ["50%", "b-7 bolt", KEY]) {
    await type({ part: typed });
    await options.getByText("B-7 · 50% steel bolt").waitFor();
    assert.equal(await options.count(), 1, typed);
  }
  await page.keyboard.press("Escape");
  await press("Save");
  await beside("part", "Pick a record from the list");
  await page.keyboard.press("ArrowDown");
  await options.first().click();
  await submit("Save");
  assert.deepEqual(await shop.sql("SELECT acct, part FROM entries"), [[2, KEY]]);
  await see("Cash", row("rent"));
}

async function aWrongDateIsRefused(user) {
  const { page, visit, edit, type, press, submit, beside, asked } = user;
  const id = await openNote(user, "dated", { due: "2030-01-31 09:30:00Z" });
  for (const [typed, refusal] of [
    ["2030-02-30", "has no 2030-02-30"],
    ["31.1.2030", "Write it as"],
  ]) {
    await type({ due: typed });
    await press("Save");
    await beside("due", refusal);
  }
  assert.deepEqual(await stored(id, "due"), [new Date("2030-01-31T09:30Z")]);
  await type({ due: "2030-01-31 09:30" });
  await page.locator("[data-path=due] [type=date]").fill("2031-05-06");
  await submit("Save");
  assert.deepEqual(await stored(id, "due"), [new Date("2031-05-06T09:30Z")]);

  await visit(shop, "collections/entries/records");
  await edit("rent");
  await type({ due: "03/04/2030" });
  await press("Save");
  await beside("due", "Write it as 2030-01-31.");
  await asked(true, () => press("Close"));
  assert.deepEqual(await shop.sql("SELECT due::text FROM entries"), [["2030-01-31"]]);
}

async function onlyEditsAreSentAndAConflictIsReported({
  page,
  visit,
  edit,
  field,
  type,
  press,
  submit,
  refused,
  beside,
}) {
  const { id } = await own.record("notes", {
    title: "shared",
    body: "old",
    place: { lon: 1, lat: 2 },
  });
  await visit(own, "collections/notes/records");
  await own.change("notes", id, { body: "newer" });
  await edit("shared");
  assert.equal(await field("body").inputValue(), "newer");

  await type({ title: "mine" });
  await own.change("notes", id, { body: "newest", place: { lon: 3, lat: 4 } });
  await refused(412, () => press("Save"));
  await beside("body", "Someone else has made this “newest”");
  assert.deepEqual(await stored(id, "title"), ["shared"]);
  const [request] = await Promise.all([
    page.waitForRequest((it) => it.method() === "PATCH"),
    submit("Save"),
  ]);
  assert.deepEqual(request.postDataJSON(), { title: "mine" });
  assert.deepEqual(await stored(id, "title, body, place"), ["mine", "newest", { lon: 3, lat: 4 }]);
}

async function aConflictCanEndInTheFirstValue(user) {
  const id = await openNote(user, "disputed", { body: "first" });
  await user.type({ body: "mine" });
  await own.change("notes", id, { body: "theirs" });
  await user.refused(412, () => user.press("Save"));
  await user.beside("body", "Someone else has made this “theirs”");
  await user.type({ body: "first" });
  await user.submit("Save");
  assert.deepEqual(await stored(id, "body"), ["first"]);
}

async function aStaleListRestoresNothing({ page, visit, edit, choose, press, see }) {
  const { id } = await own.record("notes", { title: "revived", body: "first" });
  await own.sql("UPDATE postern.history SET at = at - interval '1 minute' WHERE record_id = $1", [
    id,
  ]);
  await own.change("notes", id, { body: "second" });
  await visit(own, "collections/notes/records");
  await edit("revived");
  await choose("History");
  await see("Created");
  await own.change("notes", id, { body: "theirs" });
  await press("Restore");
  await see("has changed since this list was read");
  assert.deepEqual(await stored(id, "body"), ["theirs"]);

  await own.sql("DELETE FROM notes WHERE id = $1", [id]);
  await visit(own, "collections/notes/records");
  await press("Deleted records");
  await see("revived");
  await own.record("notes", { id, title: "revived", body: "anew" });
  await page.locator("article", { hasText: "revived" }).getByText("Restore").click();
  await see("has changed since this list was read");
  assert.deepEqual(await stored(id, "body"), ["anew"]);
}

async function historyShowsWhatChanged({ page, visit, edit, choose, see, named }) {
  const [ann, bob] = [
    await own.record("people", { name: "Ann" }),
    await own.record("people", { name: "Bob" }),
  ];
  const start = "word ".repeat(60);
  const { id } = await own.record("notes", {
    title: "told",
    body: `${start}before end`,
    owner: ann.id,
  });
  await own.sql(
    `DO 'BEGIN FOR n IN 1..60 LOOP UPDATE notes SET seats = n WHERE id = ''${id}''; END LOOP; END'`,
  );
  await own.change("notes", id, { body: `${start}after end`, owner: bob.id });
  await own.change("notes", id, { secret: "hush" });
  await visit(own, "collections/notes/records");
  await edit("told");
  await choose("History");
  const versions = page.locator("article");
  await see("This hidden field changed", versions.first());
  assert.deepEqual(await versions.nth(1).locator("del, ins").allTextContents(), [
    "before",
    "after",
    "Ann",
    "Bob",
  ]);

  await named("button", "Show older").evaluate((it) => (it.click(), it.click()));
  await see("Created");
  assert.equal(await versions.count(), 63);
}

async function deletedRecordsAreListed({ page, visit, press, type, see, told, refused }) {
  const gone = await own.record("people", { name: "Gone" });
  for (const values of [{ title: "lost lamp" }, { title: "orphan", owner: gone.id }]) {
    await own.sql("DELETE FROM notes WHERE id = $1", [(await own.record("notes", values)).id]);
  }
  await own.sql("DELETE FROM people WHERE name = 'Gone'");
  await visit(own, "collections/notes/records");
  await press("Deleted records");
  await see("2 deleted records");

  const orphan = page.locator("article").filter({ hasText: "orphan" });
  await refused(422, () => orphan.getByRole("button", { name: "Restore" }).click());
  await see(/owner: \w+/, orphan);

  await type({ "Search deleted records": "LAMP" });
  await see("1 deleted record");
  await press("Restore");
  await told("Restored");
  assert.deepEqual(
    await own.sql("SELECT title FROM notes WHERE title IN ('lost lamp', 'orphan')"),
    [["lost lamp"]],
  );
}

async function deletingCountsWhatGoesWithIt({ page, visit, edit, press, see, submit, told }) {
  const teams = await own.collection("teams", [text("name")], { history_enabled: true });
  const tasks = await own.collection("tasks", [relation("team", teams, { cascadeDelete: true })]);
  await own.collection("steps", [relation("task", tasks, { onDelete: "cascade" })]);
  await own.collection("fans", [relation("teams", teams, { maxSelect: 5, cascadeDelete: true })]);
  const [red, blue] = [
    await own.record("teams", { name: "Red" }),
    await own.record("teams", { name: "Blue" }),
  ];
  for (const team of [red, red, blue]) {
    await own.record("steps", { task: (await own.record("tasks", { team: team.id })).id });
  }
  for (const ids of [[red.id], [red.id, blue.id], [blue.id]])
    await own.record("fans", { teams: ids });

  await visit(own, "collections/teams/records");
  await edit("Red");
  await press("Delete");
  await see("2 records of tasks will be deleted too, and cannot be restored");
  await see("2 records of steps will be deleted too");
  await see("1 record of fans will be deleted too");
  await see("1 record of fans will lose a relation");
  await submit("Delete record");
  await told("Deleted");
  assert.equal(await page.getByRole("button", { name: "Undo" }).count(), 0);
  const counts = ["tasks", "steps", "fans"].map((name) => `(SELECT count(*)::int FROM ${name})`);
  assert.deepEqual(await own.sql(`SELECT ${counts}`), [[1, 1, 2]]);
}

async function chosenFilesAddUp(user) {
  const id = await openNote(user, "scanned");
  for (const name of ["one.txt", "two.txt", "three.txt"]) {
    await user
      .field("scans")
      .setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(name) });
  }
  await user.press("Remove two.txt");
  await user.submit("Save");
  const [names] = await stored(id, "scans");
  assert.deepEqual(
    names.map((name) => name.split("_")[0]),
    ["one", "three"],
  );
}

async function scrollingLeavesANumberAlone(user) {
  const id = await openNote(user, "scrolled", { seats: 12 });
  await user.type({ body: "edited" });
  await user.field("seats").click();
  await user.page.mouse.wheel(0, 120);
  await user.submit("Save");
  assert.deepEqual(await stored(id, "body, seats"), ["edited", 12]);
}

async function nullAndEmptyValuesDiffer({ beside, visit, row, edit, field, type, press, submit }) {
  const read = async (tag) =>
    (
      await shop.sql(
        "SELECT flag::text, note, list::text, doc::text, ratio::text FROM odd WHERE tag = $1",
        [tag],
      )
    )[0];
  const [nulls, empties] = [await read("nulls"), await read("empties")];
  await visit(shop, "collections/odd/records");
  const cells = async (tag) => (await row(tag).locator("td").allTextContents()).slice(2);
  assert.deepEqual(await cells("nulls"), Array(5).fill("NULL"));
  assert.deepEqual(await cells("empties"), ["false", '""', "[]", "null", "NaN"]);

  await edit("nulls");
  await field("flag").selectOption("false");
  await field("note is NULL").uncheck();
  await type({ list: "[]", doc: "null", ratio: "NaN" });
  await press("Save");
  await beside("doc", "can be set only in SQL");
  await type({ doc: '""' });
  await submit("Save");
  await edit("empties");
  for (const name of ["flag", "note", "list", "doc", "ratio"])
    await field(`${name} is NULL`).check();
  await submit("Save");
  assert.deepEqual([await read("nulls"), await read("empties")], [empties.with(3, '""'), nulls]);

  for (const [tag, choice, flag] of [
    ["usual", "Default", "true"],
    ["off", "false", "false"],
  ]) {
    await press("New record");
    await type({ tag });
    await field("flag").selectOption(choice);
    await submit("Create");
    assert.equal((await read(tag))[0], flag);
  }
  await visit(own, "collections/notes/records");
  await press("New record");
  await type({ title: "shut" });
  assert(await field("open").isChecked());
  await field("open").uncheck();
  await submit("Create");
  assert.deepEqual(await own.sql("SELECT open FROM notes WHERE title = 'shut'"), [[false]]);
}

async function whatIsNotEditedStaysByteForByte(user) {
  const { page, visit, edit, field, submit, told } = user;
  const retype = async (label) =>
    field(label).fill((await field(label).inputValue()).replace("old", "new"));
  await visit(shop, "collections/exact/records");
  await edit("12.50");
  assert.equal(await field("price").inputValue(), "12.50");
  await retype("doc");
  await retype("bin");
  await field("body").press("Control+End");
  await page.keyboard.type("four\nfive");
  await submit("Save");
  await told(/^Saved$/);
  assert.deepEqual(
    await shop.sql("SELECT doc::text, bin::text, body, price, to_char(created, 'US') FROM exact"),
    [
      [
        '{"z":1.10,"7":"123","k":"new"}',
        '{"a": 1.10, "b": "123", "k": "new"}',
        "one\r\ntwo\nthree\r\nfour\r\nfive",
        "12.50",
        "123456",
      ],
    ],
  );

  for (const [title, before] of [
    ["object", '{"a": 1.10, "b": "123", "k": "old"}'],
    ["string", '"old"'],
  ]) {
    const { id } = await own.record("notes", { title });
    await own.sql("UPDATE notes SET doc = $1 WHERE id = $2", [before, id]);
    await visit(own, "collections/notes/records");
    await edit(title);
    await field("doc").fill((await field("doc").inputValue()).replace("old", "123"));
    await submit("Save");
    assert.deepEqual(await stored(id, "doc::text"), [before.replace("old", "123")]);
  }
}

async function savedIsSaidOnlyOfWhatIsStored(user) {
  const { visit, edit, field, type, press, submit, beside, told, asked, refused } = user;
  await visit(shop, "collections/entries/records");
  await edit("rent");
  assert(!(await field("twice").isEditable()));
  await type({ id: "99999999999" });
  await refused(400, () => press("Save"));
  await beside("id", "does not fit");
  await asked(true, () => press("Close"));

  await visit(shop, "collections/frozen/records");
  await edit("quiet");
  await type({ loud: "hello" });
  await submit("Save");
  await told("Saved, with loud as “HELLO”");
  await edit("HELLO");
  await type({ kept: "changed" });
  await press("Save");
  await beside("kept", "This is still “as it was”");
  await asked(true, () => press("Close"));
  assert.deepEqual(await shop.sql("SELECT kept, loud FROM frozen"), [["as it was", "HELLO"]]);

  const { fields } = await own.collection("moving", [text("name"), text("city")]);
  await own.record("moving", { name: "Zoe", city: "Oslo" });
  await visit(own, "collections/moving/records");
  await edit("Zoe");
  await own.call("PATCH", "/api/collections/moving", {
    fields: fields.with(2, { ...fields[2], name: "town" }),
  });
  await type({ name: "Zed", city: "Rome" });
  await press("Save");
  await beside("city", "now named town");
  await asked(true, () => press("Close"));
  assert.deepEqual(await own.sql("SELECT name, town FROM moving"), [["Zoe", "Oslo"]]);
}

async function whatAReplyHidesIsReadBack(user) {
  const { visit, edit, field, type, press, submit, beside, see, told, asked } = user;
  const docs = async () => (await shop.sql("SELECT doc::text FROM stamped ORDER BY id")).flat();
  await visit(shop, "collections/stamped/records");
  await edit("spaced");
  await see("An edit drops its white space and repeated keys");
  await type({ updated: "2031-01-01", tag: "kept" });
  await press("Save");
  await beside("updated", "This is still “2030-01-31");
  await asked(true, () => press("Close"));

  await edit("spaced");
  await field("doc is NULL").check();
  await field("doc is NULL").uncheck();
  await type({ tag: "again" });
  await submit("Save");
  await told(/^Saved$/);
  await edit("void");
  await type({ doc: "1" });
  await type({ doc: "null", tag: "still void" });
  await submit("Save");
  await told(/^Saved$/);
  assert.deepEqual(await docs(), ['{ "a": 1,  "a": 2 }', "null"]);

  await edit("again");
  await type({ doc: '{ "a": 1,  "a": 3 }' });
  await submit("Save");
  await told('Saved, with doc as “{"a":3}”');
  assert.deepEqual(await docs(), ['{"a":3}', "null"]);
}

async function unsavedEditsAreNotDropped({
  page,
  visit,
  edit,
  field,
  type,
  press,
  choose,
  asked,
  told,
}) {
  const { id } = await own.record("notes", { title: "precious", body: "first" });
  await own.sql("UPDATE postern.history SET at = at - interval '1 minute' WHERE record_id = $1", [
    id,
  ]);
  await own.change("notes", id, { body: "second" });
  await visit(own, "collections/notes/records");
  await edit("precious");
  await type({ body: "typed" });
  for (let times = 0; times < 3; times++) await asked(false, () => page.keyboard.press("Escape"));
  await choose("History");
  await asked(false, () => press("Restore"));
  await choose("Edit");
  assert.deepEqual(await stored(id, "body"), ["second"]);

  // During a slow save the form takes no typing, so it shows nothing that will not be stored.
  const finish = await held(page, "**/api/v1/notes/*", () => field("body").press("Control+Enter"));
  await page.keyboard.type(" more");
  assert.equal(await page.locator("[data-path=body] textarea").inputValue(), "typed");
  await finish();
  await told("Saved");
  assert.deepEqual(await stored(id, "body"), ["typed"]);
}

async function theGridHasAWayOut({ page, visit, press, see, field, refused, row }) {
  await refused(400, () => visit(shop, "collections/many/records?sort=missing"));
  await press("Clear the sort by missing");
  await see("5,000 records");
  await field("Page").fill("80");
  await page.keyboard.press("Enter");
  await row("row 3951").waitFor();
  await field("Filter").fill("Needle");
  await page.keyboard.press("Enter");
  await see("1 record");
  await see("row 77 needle");
}

await inConsole(
  aRowIsAddressedByItsKey,
  aRowIsFollowedToItsNewKey,
  aSlowReplyOpensNoOtherRecord,
  aRelationHoldsTheReferencedValue,
  aWrongDateIsRefused,
  onlyEditsAreSentAndAConflictIsReported,
  aConflictCanEndInTheFirstValue,
  aStaleListRestoresNothing,
  historyShowsWhatChanged,
  deletedRecordsAreListed,
  deletingCountsWhatGoesWithIt,
  chosenFilesAddUp,
  scrollingLeavesANumberAlone,
  nullAndEmptyValuesDiffer,
  whatIsNotEditedStaysByteForByte,
  savedIsSaidOnlyOfWhatIsStored,
  whatAReplyHidesIsReadBack,
  unsavedEditsAreNotDropped,
  theGridHasAWayOut,
);
