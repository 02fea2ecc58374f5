// Logs, hooks, webhooks, backups, security, the diagram, and spreadsheets.

import assert from "node:assert/strict";
import { mkdtemp, rm, utimes, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { MARKUP, inConsole } from "./browser.mjs";
import { ORIGIN, api, newSpace, send, text, unique, until } from "./gateway.mjs";
import { newEndpoint, newShop } from "./shop.mjs";

const shop = await newShop();
const status = async (method, route, ...rest) =>
  (await send(method, `/t/${shop.path}${route}`, ...rest)).status;
const titles = async (name) =>
  (await shop.call("GET", `/api/v1/${name}?sort=title`)).data.map((it) => it.title);

const ORDERS = "/api/collections/orders/records";
assert.equal(await status("GET", `${ORDERS}/${shop.order.id}`, undefined, shop.ann.token), 404);
assert.equal(await status("POST", ORDERS, {}, ""), 400);

async function theSecurityGridAgreesWithTheGateway({
  visit,
  see,
  row,
  press,
  choose,
  field,
  submit,
  named,
}) {
  await visit(shop, "security");
  const { items } = await shop.call("GET", "/api/lint");
  assert(items.some(({ code }) => code === "public_write"));
  for (const { message } of items) await see(message, named("region", "Findings"));
  assert.deepEqual(await row("orders").locator(".access > *").allTextContents(), [
    ...["Guest: by rule", "User: by rule"],
    ...["Guest: no", "User: by rule"],
    ...["Guest: no", "User: all"],
    ...["Guest: no", "User: no"],
    ...["Guest: all", "User: all"],
  ]);
  assert.equal(await status("GET", `${ORDERS}/${shop.order.id}`, undefined, ""), 404);

  await press("Edit the rule of double");
  await choose("Rule");
  await field("Call").fill('@request.auth.id != ""');
  await submit("Save");
  await see("User: all", row("shop.double"));
  const call = (token) => status("GET", "/rest/v1/rpc/double?n=2", undefined, token);
  assert.deepEqual([await call(""), await call(shop.ann.token)], [401, 200]);
}

async function aCallerWithoutARoleHasNoAccess({ visit, row }) {
  const space = await newSpace({ tables: "CREATE TABLE notes (id int PRIMARY KEY)" });
  const { schema } = space;
  const role = unique("role");
  await space.sql(`CREATE ROLE ${role}`);
  await space.sql(`GRANT USAGE ON SCHEMA ${schema} TO ${role}`);
  await space.sql(`GRANT SELECT ON notes TO ${role}`);
  const user = { "X-Server-Key": space.profile.serverKey, "X-User-Id": "ann" };
  const mayList = async (headers) =>
    (await fetch(`${ORIGIN}/t/${space.path}/rest/v1/notes`, { headers })).ok;
  for (const [roles, marks, admitted] of [
    [{ guest: role }, ["Guest: by grants", "User: by grants"], [true, true]],
    [{ user: role }, ["Guest: no", "User: by grants"], [false, true]],
    [{ admin: role }, ["Guest: no", "User: no"], [false, false]],
  ]) {
    await api("PUT", space.admin, { attach: [{ schema, as: "shop", roles }] });
    await visit(space, "security");
    const list = row("notes").locator(".access").first();
    assert.deepEqual(await list.locator("> *").allTextContents(), marks);
    assert.deepEqual([await mayList({}), await mayList(user)], admitted);
  }
}

async function theDiagramHasEveryRelation({ page, visit, unfold, named, see }) {
  await visit(shop, "schema");
  assert.equal(await page.locator(".diagram .link").count(), 4);
  await unfold("The relations as a list");
  assert.deepEqual((await page.locator("tbody tr").allInnerTexts()).sort(), [
    "depots (region)\tregions (code)\tRefused",
    "items (purchase)\torders (id)\tDeleted too",
    "orders (owner)\tusers (id)\tUnset",
    "regions (parent)\tregions (code)\tRefused",
  ]);
  await named("group", "Diagram").getByRole("link", { name: "depots" }).press("Enter");
  await see("These are the table’s columns");
}

async function hooksAreEditedAndRun({
  page,
  visit,
  press,
  submit,
  type,
  field,
  see,
  refused,
  told,
}) {
  const read = () => api("GET", `${shop.admin}/hooks`);
  await shop.collection("runs", [text("title")]);
  await visit(shop, "hooks");
  await press("Add file");
  await submit("Add");
  await page.keyboard.type(
    'routerAdd("GET", "/hello", (e) => {\nreturn e.string(200, $os.getenv("SHOP"))\n})\n',
  );
  const route =
    'routerAdd("GET", "/hello", (e) => {\n  return e.string(200, $os.getenv("SHOP"))\n})\n';
  await page.keyboard.press("Tab");
  assert.equal(await field("main.pb.js").inputValue(), `${route}  `);
  await page.keyboard.press("Control+z");
  assert.doesNotMatch(await field("main.pb.js").inputValue(), / $/);

  await field("main.pb.js").fill(`${route}let = = 1\n// ${MARKUP}`);
  assert.equal(await page.locator(".line .token-keyword").first().textContent(), "return");
  await refused(400, () => press("Save changes"));
  await see("main.pb.js, line 4: SyntaxError");
  assert.equal(await page.locator(".line.failed").textContent(), "let = = 1");
  assert.deepEqual((await read()).files, {});

  const source = `${route}cronAdd("tidy", "0 3 1 1 *", () => $app.save(new Record($app.findCollectionByNameOrId("runs"), { title: "ran" })))`;
  await field("main.pb.js").fill(source);
  await press("Add variable");
  await type({ Name: "SHOP", Value: "Acme" });
  await submit("Save changes");
  await see("GET /hello");
  assert.deepEqual((await read()).files, { "main.pb.js": source });

  await press("Add variable");
  await type({ Name: "OTHER", Value: "x" });
  await submit("Save changes");
  assert.equal(await (await send("GET", `/t/${shop.path}/hello`)).text(), "Acme");
  await field("main.pb.js").fill("// not saved");
  await press("Run now: tidy");
  await told("Save or discard first");
  await submit("Discard");
  await press("Run now: tidy");
  await told("is queued");
  await until(async () => (await titles("runs")).includes("ran"));
  assert.deepEqual(await titles("runs"), ["ran"]);

  await api("PUT", `${shop.admin}/hooks`, { files: { "theirs.pb.js": "" } });
  await field("main.pb.js").fill("// mine");
  await refused(412, () => press("Save changes"));
  await submit("Discard");
  assert.deepEqual((await read()).files, { "theirs.pb.js": "" });
}

async function editsOfDifferentHooksAreJoined(user) {
  const { page, visit, press, type, submit, refused, see } = user;
  const space = await newSpace();
  const put = (body) => api("PUT", `${space.admin}/hooks`, body);
  const stored = async () => (await api("GET", `${space.admin}/hooks`)).files;
  const values = async () => (await send("GET", `/t/${space.path}/env`)).text();
  const route =
    'routerAdd("GET", "/env", (e) => e.string(200, ["A", "B", "C"].map((it) => $os.getenv(it)).join()))';
  const clash = async () => {
    await refused(412, () => press("Save changes"));
    await see("has changed this since it was read");
    await submit("Discard");
  };
  await put({ files: { "a.js": "", "main.pb.js": "", "old.js": "" }, env: { A: "old" } });
  await visit(space, "hooks");
  await press("Remove a.js");
  await submit("Remove file");
  await type({ "main.pb.js": route });
  await press("Add variable");
  await type({ Name: "B", Value: "mine" });
  await put({ files: { "a.js": "", "main.pb.js": "", "z.pb.js": "" }, env: { A: "new", C: "c" } });
  await refused(412, () => submit("Save changes"));
  assert.deepEqual(await stored(), { "main.pb.js": route, "z.pb.js": "" });
  assert.equal(await values(), "new,mine,c");
  assert.equal(await page.getByText("applies to all spaces").count(), 0);

  await type({ Value: "mine" });
  await put({ env: { A: true, B: true, C: "theirs" } });
  await clash();
  assert.equal(await values(), "new,mine,theirs");

  await type({ "main.pb.js": "// mine" });
  await put({ files: { "main.pb.js": "// theirs" } });
  await clash();
  assert.deepEqual(await stored(), { "main.pb.js": "// theirs" });
}

async function aWebhookIsTestedAndSendsAgain({ visit, press, type, field, submit, see, edit }) {
  const { url, received } = await newEndpoint();
  await visit(shop, "webhooks");
  await press("New webhook");
  await type({ URL: url, Filter: "total > 100" });
  await field("orders").check();
  await field("delete").uncheck();
  await submit("Create webhook");
  await see("whsec_");
  await submit("Done");
  await press("Send a test");
  await see("The endpoint answered 200");
  const [{ id, ...webhook }] = (await shop.call("GET", "/api/webhooks")).items;
  assert.deepEqual(
    [webhook.collections, webhook.events, webhook.filter],
    [["orders"], ["create", "update"], "total > 100"],
  );

  await shop.record("orders", { title: "Wine", total: 120 });
  const deliveries = async () => (await shop.call("GET", `/api/webhooks/${id}/deliveries`)).items;
  await until(async () =>
    (await deliveries()).some((it) => it.type === "orders.create" && it.status === "delivered"),
  );
  await press("Reload");
  await edit("orders.create");
  await see('"Wine"');
  await submit("Send again");
  await until(() => received.length === 3);
  assert.deepEqual(
    received.map(({ type }) => type),
    ["webhook.test", "orders.create", "orders.create"],
  );
  assert.equal(received[2].id, received[1].id);

  await type({ URL: `${url}/new` });
  await press("Send a test");
  await see("A test goes to the saved URL");
  await field("Enabled").uncheck();
  await submit("Save changes");
  assert.equal(received.length, 3);
  assert.equal((await shop.call("GET", `/api/webhooks/${id}`)).enabled, false);
}

async function aSpreadsheetIsReadAndImported({
  page,
  visit,
  see,
  field,
  press,
  submit,
  row,
  told,
  refused,
  downloaded,
}) {
  await shop.collection("events", [
    text("title"),
    { name: "fee", type: "number" },
    { name: "day", type: "date" },
  ]);
  await visit(shop, "collections/events/records");
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new globalThis.DataTransfer();
    transfer.items.add(
      new File(["Title;Fee;Day\nZoë;1.250,50;03/04/2030\nAda;99;05/06/2030\n"], "events.csv"),
    );
    return transfer;
  });
  await refused(400, () => page.locator(".workspace").dispatchEvent("drop", { dataTransfer }));
  await see("--dates", page.getByRole("alert"));
  await field("--dates").selectOption("Day first");
  await see("The file has 2 records");
  await see("2030-04-03", row("Zoë"));
  assert.deepEqual(await titles("events"), []);

  const held = new Promise((resolve) => page.route("**/import?*", resolve, { times: 1 }));
  const submitted = submit("Import");
  await page.getByRole("progressbar").waitFor();
  await (await held).continue();
  await submitted;
  await told("Imported 2 records");
  await visit(shop, "collections/events/records?filter=Ada");
  const csv = String(await downloaded(() => press("Export all records as CSV")));
  await told("the filter does not apply");
  assert.match(csv, /Zoë,1250\.5,2030-04-03T00:00:00/);
  assert.deepEqual(await titles("events"), ["Ada", "Zoë"]);
}

async function theAdviceOnALongNumberCanBeTaken(user) {
  const { page, visit, press, field, refused, see, type, submit } = user;
  await shop.collection("counts", [{ name: "n", type: "number" }]);
  await visit(shop, "collections/counts/records");
  await press("Import a spreadsheet");
  const file = {
    name: "n.csv",
    mimeType: "text/csv",
    buffer: Buffer.from("n\n9007199254740993\n"),
  };
  await refused(400, () => field("File").setInputFiles(file));
  await see('--type "n"=number');
  await type({ "--type": '"n"=number' });
  await page.keyboard.press("Tab");
  await see("The file has 1 record");
  await submit("Import");
  const { items } = await shop.call("GET", "/api/collections/counts/records");
  assert.deepEqual(
    items.map(({ n }) => n),
    [2 ** 53],
  );
}

async function aPreviewShowsNoPassword({ visit, press, field, see, row, submit }) {
  const password = "a long secret";
  const managed = `postern_${shop.profile.space.id.toLowerCase()}`;
  const [[hash]] = await shop.sql(`SELECT password FROM ${managed}.users`);
  const tokenKey = "k".repeat(50);
  await shop.collection("staff", [], { type: "auth", authAlert: { enabled: false } });
  const csv = `Email,Password,tokenKey\nbo@example.com,"${hash}",${tokenKey}\ncy@example.com,,\n`;
  await visit(shop, "collections/staff/records");
  await press("Import a spreadsheet");
  await field("File").setInputFiles({
    name: "staff.csv",
    mimeType: "text/csv",
    buffer: Buffer.from(csv),
  });
  await see("The file has 2 records");
  const cells = (text) => row(text).locator("td").allTextContents();
  assert.deepEqual(await cells("bo@"), ["bo@example.com", "Not shown", "Not shown"]);
  assert.deepEqual(await cells("cy@"), ["cy@example.com", "", ""]);
  await submit("Import");
  const login = { identity: "bo@example.com", password };
  assert.equal(await status("POST", "/api/collections/staff/auth-with-password", login, ""), 200);
}

async function aChangedFileIsChosenAgain({ visit, press, field, see, submit }) {
  const folder = await mkdtemp(join(tmpdir(), "postern-"));
  const path = join(folder, "talks.csv");
  const rewrite = async (title, time) => {
    await writeFile(path, `title\n${title}\n`);
    await utimes(path, time, time);
  };
  try {
    await shop.collection("talks", [text("title")]);
    await rewrite("Draft", 1000);
    await visit(shop, "collections/talks/records");
    await press("Import a spreadsheet");
    await field("File").setInputFiles(path);
    await see("Draft");
    // What a browser sends when the picker is closed without a choice. The drawer must stay.
    await field("File").dispatchEvent("cancel", { bubbles: true });
    await rewrite("Final", 2000);
    await press("Import");
    await see("talks.csv has changed or moved");
    await field("File").setInputFiles(path);
    await see("Final");
    await submit("Import");
    assert.deepEqual(await titles("talks"), ["Final"]);

    await visit(shop, "backups");
    await press("Upload…");
    await field("Archive").setInputFiles(path);
    await rewrite("Later", 3000);
    await press("Upload");
    await see("talks.csv has changed or moved");
    assert.deepEqual(await shop.call("GET", "/api/backups"), []);
  } finally {
    await rm(folder, { recursive: true });
  }
}

async function aRefusalLeadsToViewAs({ page, visit, choose, field, see, edit, named }) {
  const failures = (filter) => shop.call("GET", `/api/logs?filter=${encodeURIComponent(filter)}`);
  await until(
    async () => (await failures(`data.authId = "${shop.ann.id}" && level = 8`)).totalItems === 1,
  );
  await visit(shop, "logs");
  await choose("Failures");
  await field("Filter").fill(shop.ann.id);
  await page.keyboard.press("Enter");
  await see(/^1 entry$/);
  await see(/^1$/, named("region", "Failures by hour").locator(".bad"));
  await edit(shop.order.id);
  await named("link", "View as this caller").click();
  await see(`users ${shop.ann.id} can list 0 of the 1 record shown`);
  await see("viewRule");
  await see("The rule keeps them out");

  await visit(shop, `logs?filter=${encodeURIComponent('data.error ~ "createRule"')}`);
  await edit("guest");
  await named("link", "View as this caller").click();
  await see("Creating an empty record");
  await see("The rule keeps them out");
}

async function aBackupIsMadeAndRestored({
  visit,
  press,
  type,
  field,
  submit,
  told,
  see,
  refused,
  downloaded,
}) {
  const before = await titles("orders");
  await visit(shop, "backups");
  await type({ "Cron expression": "0 3 1 1 *", "Scheduled backups to keep": "5" });
  await shop.call("PATCH", "/api/settings", { meta: { appName: "Theirs" } });
  await refused(412, () => submit("Save changes"));
  const { backups, meta } = await shop.call("GET", "/api/settings");
  assert.deepEqual([backups.cron, backups.cronMaxKeep, meta.appName], ["0 3 1 1 *", 5, "Theirs"]);

  await press("New backup");
  await type({ Name: "monday" });
  await submit("Make backup");
  const buffer = await downloaded(() => press("Download monday.tar"));
  await press("Delete monday.tar");
  await submit("Delete backup");
  await see("No backups yet");
  await press("Upload…");
  await field("Archive").setInputFiles({
    name: "again.tar",
    mimeType: "application/x-tar",
    buffer,
  });
  await submit("Upload");

  await shop.record("orders", { title: "Mistake" });
  await press("Restore again.tar");
  await see("how it was when this backup was made");
  await type({ [`Type ${shop.path} to confirm`]: shop.path });
  await submit("Restore backup");
  await told("The backup is restored");
  await see("@before_restore");
  assert.deepEqual(await titles("orders"), before);
}

await inConsole(
  theSecurityGridAgreesWithTheGateway,
  aCallerWithoutARoleHasNoAccess,
  theDiagramHasEveryRelation,
  hooksAreEditedAndRun,
  editsOfDifferentHooksAreJoined,
  aWebhookIsTestedAndSendsAgain,
  aSpreadsheetIsReadAndImported,
  theAdviceOnALongNumberCanBeTaken,
  aPreviewShowsNoPassword,
  aChangedFileIsChosenAgain,
  aRefusalLeadsToViewAs,
  aBackupIsMadeAndRestored,
);
