// Changing a collection, judging its rules, and running its examples.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { promisify } from "node:util";

import { inConsole } from "./browser.mjs";
import { ADMIN_KEY, api, newSpace, relation, text, until } from "./gateway.mjs";

const space = await newSpace({
  tables: `CREATE TABLE stock (shop uuid, id int, since date NOT NULL, note text, PRIMARY KEY (shop, id))`,
});
const users = await space.collection("users", [], { type: "auth", authAlert: { enabled: false } });
await space.collection("staff", [text("note", { hidden: true })], { history_enabled: true });

const PIXEL = Buffer.from("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7", "base64");

async function aRuleFollowsARenamedField({ visit, type, submit }) {
  const rule = (name) => `${name} = @request.auth.id`;
  await space.collection("posts", [text("body", { readRule: rule("owner") }), text("owner")], {
    listRule: rule("owner"),
  });
  await visit(space, "collections/posts/fields");
  await type({ "Field name": "author" });
  await submit("Save changes");
  const { listRule, fields } = await space.read("posts");
  assert.deepEqual([listRule, fields[1].readRule], [rule("author"), rule("author")]);
}

async function aRequiredRelationIsAdded({ visit, press, type, field, submit }) {
  await space.collection("pets", []);
  await visit(space, "collections/pets/fields");
  await press("Add field");
  await type({ "Field name": "keeper" });
  await field("Field type").selectOption("Relation");
  await field("Points at").selectOption("users");
  await field("Required").check();
  await submit("Save changes");
  const { required, collectionId } = (await space.read("pets")).fields.at(-1);
  assert.deepEqual([required, collectionId], [true, users.id]);
}

async function aFaultIsShownOnItsOwnField({ page, visit, press, type, refused, submit, choose }) {
  const spoil = async (save, name) => {
    await press("Field options");
    await type({ Pattern: "(" });
    await press("Move up");
    await refused(400, () => press(save));
    const row = page.locator(".item").filter({ has: page.locator(".fault") });
    assert.equal(await row.getByLabel("Field name").inputValue(), name);
    await row.getByLabel("Pattern").fill("^a");
    await submit(save);
  };
  const patterns = async (name) =>
    (await space.read(name)).fields.filter((it) => !it.system).map((it) => it.name + it.pattern);

  await space.collection("letters", [text("a"), text("b"), text("c")]);
  await visit(space, "collections/letters/fields");
  await spoil("Save changes", "c");
  assert.deepEqual(await patterns("letters"), ["a", "c^a", "b"]);

  await press("New collection");
  await type({ Name: "members" });
  await choose("Accounts");
  for (const name of ["x", "y", "z"]) {
    await press("Add field");
    await type({ "Field name": name });
  }
  await page.locator("dialog").getByRole("button", { name: "Remove field" }).first().click();
  await spoil("Create collection", "z");
  assert.deepEqual(await patterns("members"), ["z^a", "y"]);
}

/** The gateway checks a field in stages, and numbers faults by the body or by its own list. */
async function aFaultOfEachStageFindsItsField(user) {
  const { page, visit, press, type, choose, refused, submit, beside } = user;
  const spoil = async (save) => {
    for (const name of ["good", "bad"]) {
      await press("Add field");
      await type({ "Field name": name });
    }
    await press("Field options");
    for (const [label, value] of [
      ["Longest", "99999999999999999999999"],
      ["Pattern", "("],
      ["Default, as JSON", "[1]"],
      ["Set on create", "@nothing"],
    ]) {
      await type({ [label]: value });
      await refused(400, save);
      await beside(label, /./);
      const rows = page.locator(".item").filter({ has: page.locator(".fault") });
      assert.equal(await rows.getByLabel("Field name").inputValue(), "bad", label);
      await type({ [label]: "" });
    }
  };
  const names = async (name) =>
    (await space.read(name)).fields.filter((it) => !it.system).map((it) => it.name);

  for (const kind of ["Table", "Accounts"]) {
    await visit(space);
    await press("New collection");
    await type({ Name: `new${kind}` });
    await choose(kind);
    await spoil(() => press("Create collection"));
    await submit("Create collection");
    assert.deepEqual(await names(`new${kind}`), ["good", "bad"]);
  }

  // Removing a stored field puts a question between the form and the request.
  await space.collection("pruned", [text("old")]);
  await visit(space, "collections/pruned/fields");
  await press("Remove field");
  await spoil(() => press("Save changes").then(() => press("Delete and save")));
  assert.deepEqual(await names("pruned"), ["old"]);
  await press("Save changes");
  await submit("Delete and save");
  assert.deepEqual(await names("pruned"), ["good", "bad"]);
}

async function anOptionIsStoredAsItIsShown({ visit, press, type, beside, submit }) {
  await space.collection("prices", [{ name: "net", type: "decimal", scale: 4 }]);
  await visit(space, "collections/prices/fields");
  await press("Field options");
  await type({ "Digits after the point": "", "Default, as JSON": "1,5" });
  await press("Add field");
  await beside("Default, as JSON", "not valid JSON");
  await type({ "Default, as JSON": "1.5" });
  await submit("Save changes");
  const net = (await space.read("prices")).fields.at(-1);
  assert.deepEqual([net.scale, net.default], [2, 1.5]);
}

async function aFilterNeverChangesTheVerdict({ page, visit, field, see, row }) {
  const fields = [text("title"), text("grade", { readRule: null }), { name: "live", type: "bool" }];
  await space.collection("marks", fields, { listRule: "live = true" });
  for (const [title, grade, live] of [
    ["shown", "A", true],
    ["draft", "A", false],
    ["other", "B", true],
  ]) {
    await space.record("marks", { title, grade, live });
  }
  await visit(space, "collections/marks/view-as");
  await field("Filter").fill('grade = "A"');
  await page.keyboard.press("Enter");
  await see("A guest can list 1 of the 2 records shown");
  await see("Visible", row("shown"));
  await see("Hidden", row("draft"));
  const { items } = await space.call("GET", "/api/collections/marks/records", undefined, "");
  assert.deepEqual(
    items.map((it) => it.title),
    ["shown", "other"],
  );
}

const run = promisify(execFile);

/** Runs a snippet with the variables that the tab tells its reader to set. */
async function runSnippet(client, code, { Connect }, row) {
  if (client === "curl") {
    const env = { ...process.env, TOKEN: ADMIN_KEY, ID: row?.record };
    return run("sh", ["-c", `curl() { command curl --fail-with-body --silent "$@"; }; ${code}`], {
      env,
    });
  }
  const imports = Connect.replace(
    /from "(.+)"/,
    (_, name) => `from "${import.meta.resolve(name)}"`,
  );
  const variables = `const [token, id, row] = ${JSON.stringify([ADMIN_KEY, row?.record, row])};`;
  await import(`data:text/javascript,${encodeURIComponent(`${variables}\n${imports}\n${code}`)}`);
}

async function everySnippetRuns({ page, visit, choose }) {
  const tags = await space.collection("tags", [
    text("code", { required: true, pattern: "^[A-Z]{2}$" }),
  ]);
  await space.record("tags", { code: "NO" });
  await space.collection("events", [
    text("title", { required: true, min: 10 }),
    relation("tag", tags, { required: true }),
    { name: "seats", type: "number", min: 5 },
    { name: "contact", type: "email", onlyDomains: ["acme.test"] },
    { name: "kinds", type: "select", values: ["talk", "film"], maxSelect: 2 },
    ...["date", "json", "geoPoint", "url", "bool", "decimal"].map((type) => ({
      name: `a_${type}`,
      type,
    })),
  ]);

  for (const name of ["users", "events", "stock"]) {
    await visit(space, `collections/${name}/api`);
    const list = async () => (await space.call("GET", `/api/collections/${name}/records`)).items;
    for (const client of ["curl", "PocketBase SDK", "postgrest-js"]) {
      await choose(client);
      const sections = await page
        .locator("main section")
        .evaluateAll((all) =>
          all.map((it) => ["h2", "pre"].map((tag) => it.querySelector(tag).textContent)),
        );
      const snippets = Object.fromEntries(sections);
      await runSnippet(client, snippets.Create, snippets);
      const [made] = await list();
      const row = { ...made, record: made.id, id: made.id_ ?? made.id };
      const others = [
        "List",
        "View",
        "Update",
        ...(snippets["Sign in"] ? ["Sign in"] : []),
        "Delete",
      ];
      assert.equal(sections.filter(([title]) => title !== "Connect").length, others.length + 1);
      for (const title of others) await runSnippet(client, snippets[title], snippets, row);
      assert.deepEqual(await list(), [], `${name}, ${client}`);
    }
  }
}

async function providersAndTemplatesAreSet({ visit, field, press, type, unfold, submit }) {
  await visit(space, "collections/users/options");
  await field("Allow OAuth2").check();
  await press("Add provider");
  await type({ Provider: "work", "Client id": "one", "Client secret": "hush" });
  await unfold("More options");
  await field("Preset").selectOption("gitlab");
  await field("PKCE").selectOption("Off");
  await type({ "Token URL": "https://git.example.com/token", Issuers: "https://git.example.com" });

  await press("Add provider");
  await type({ Provider: "apple", "Client id": "com.example.shop" });
  await unfold("More options");
  await press("Sign a secret for Apple…");
  const key = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({
    type: "pkcs8",
    format: "pem",
  });
  await type({ "Team id": "TEAM123456", "Key id": "KEY1234567", "Private key": key });
  await submit("Sign");
  assert.match(await field("Client secret").inputValue(), /^ey/);

  await unfold("Password reset");
  await type({ Subject: "Locked out?" });
  await submit("Save changes");
  const { oauth2, resetPasswordTemplate } = await space.read("users");
  const [{ preset, pkce, tokenURL, extra }, apple] = oauth2.providers;
  assert.deepEqual(
    [preset, pkce, tokenURL, extra],
    ["gitlab", false, "https://git.example.com/token", { issuers: ["https://git.example.com"] }],
  );
  assert.equal(apple.name, "apple");
  assert.deepEqual(resetPasswordTemplate, {
    ...users.resetPasswordTemplate,
    subject: "Locked out?",
  });
}

async function aReplacedFieldStartsEmpty({ visit, press, type, see, submit }) {
  await space.record("staff", { note: "leaving" });
  await visit(space, "collections/staff/fields");
  await press("Remove field");
  await press("Add field");
  await type({ "Field name": "note" });
  await press("Save changes");
  await see("Delete note?");
  await submit("Delete and save");
  await until(async () => (await space.call("GET", "/api/v1/staff")).data[0].note === "");
}

async function aNewFileFieldIsProtected({ page, visit, open, press, type, field, submit }) {
  await space.record("staff", {});
  await visit(space, "collections/staff/fields");
  await press("Add field");
  await type({ "Field name": "photo" });
  await field("Field type").selectOption("File");
  await submit("Save changes");
  assert.equal((await space.read("staff")).fields.at(-1).protected, true);

  await open("Records");
  await page.locator("tbody tr").first().click();
  await field("photo").setInputFiles({ name: "a.gif", mimeType: "image/gif", buffer: PIXEL });
  await submit("Save");
  const thumbnail = await page.locator("tbody img.thumb").elementHandle();
  await page.waitForFunction((image) => image.naturalWidth > 0, thumbnail);
}

async function shorteningHistoryAsksFirst({ visit, type, press, refused, see, submit }) {
  await visit(space, "collections/staff/options");
  await type({ "Days to keep": "7" });
  await refused(409, () => press("Save changes"));
  await see("the history of staff that is older than 7 days");
  await submit("Delete and save");
  assert.equal((await space.read("staff")).history_retention_days, 7);
}

async function aHiddenMistakeDoesNotBlockSaving({ visit, field, press, type, submit }) {
  await space.collection("guests", [], { type: "auth" });
  await visit(space, "collections/guests/options");
  await field("Allow OAuth2").check();
  await press("Add provider");
  await type({ Provider: "google", "Client id": "id", "Client secret": "hush" });
  await press("Add provider");
  await field("Allow OAuth2").uncheck();
  await field("Keep history").check();
  await type({ "Days to keep": "3" });
  await type({ "Days to keep": "3o" });
  await field("Keep history").uncheck();
  await submit("Save changes");
  const { oauth2, history_retention_days: days } = await space.read("guests");
  assert.deepEqual(
    [oauth2.enabled, oauth2.providers.map(({ name }) => name), days],
    [false, ["google"], 0],
  );
}

async function aStaleScreenDoesNotOverwrite({ visit, type, press, refused, see, submit }) {
  const screens = [
    {
      screen: "collections/staff/options",
      values: { "Days to keep": "9" },
      route: ["PATCH", `/t/${space.path}/api/collections/staff`],
      same: { history_retention_days: 8 },
      other: { listRule: "" },
    },
    {
      screen: "settings",
      values: { Name: "Mine" },
      route: ["PATCH", `/t/${space.path}/api/settings`],
      same: { meta: { appName: "Theirs" } },
      other: { logs: { maxDays: 1 } },
    },
    {
      screen: "options",
      values: { "Most rows in a reply": "50" },
      route: ["PUT", space.admin],
      same: { maxRows: 60 },
      other: { cache: { enabled: false } },
    },
  ];
  for (const { screen, values, route, same, other } of screens) {
    await visit(space, screen);
    await type(values);
    await api(...route, same);
    const before = await api("GET", route[1]);
    await refused(412, () => press("Save changes"));
    await see("has changed this since it was read");
    assert.deepEqual(await api("GET", route[1]), before);
    await submit("Discard");
    await type(values);
    await api(...route, other);
    await refused(412, () => submit("Save changes"));
  }
  const staff = await space.read("staff");
  const { meta, logs } = await space.call("GET", "/api/settings");
  const { maxRows, cache } = await api("GET", space.admin);
  assert.deepEqual(
    [
      staff.history_retention_days,
      staff.listRule,
      meta.appName,
      logs.maxDays,
      maxRows,
      cache.enabled,
    ],
    [9, "", "Mine", 1, 50, false],
  );
}

await inConsole(
  aRuleFollowsARenamedField,
  aRequiredRelationIsAdded,
  aFaultIsShownOnItsOwnField,
  aFaultOfEachStageFindsItsField,
  anOptionIsStoredAsItIsShown,
  aFilterNeverChangesTheVerdict,
  everySnippetRuns,
  providersAndTemplatesAreSet,
  aReplacedFieldStartsEmpty,
  aNewFileFieldIsProtected,
  shorteningHistoryAsksFirst,
  aHiddenMistakeDoesNotBlockSaving,
  aStaleScreenDoesNotOverwrite,
);
