// The operator's way through the console, with markup wherever a name or a value allows it.

import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";

import { MARKUP, inConsole } from "./browser.mjs";
import { api } from "./gateway.mjs";

const { NEW_ORG, POSTERN_ADMIN_KEY } = process.env;
const ANN = `Ann ${MARKUP}`;
const HERS = `Hers ${MARKUP}`;

await inConsole(async (user) => {
  const steps = [signIn, makeSpace, makeAccounts, makeNotes, writeRule, writeRecords];
  for (const step of [...steps, viewAs, filterAndSort, restore, settings, signOut])
    await step(user);
});

async function signIn({ type, press, see, refused, submit }) {
  await type({ "Admin key": "wrong" });
  await refused(401, () => press("Sign in"));
  await see("not this gateway’s admin key");
  await type({ "Admin key": POSTERN_ADMIN_KEY });
  await submit("Sign in");
}

async function makeSpace({ press, type, submit, see }) {
  await press("New space");
  await type({ Org: NEW_ORG, Project: "shop", Space: "prod" });
  await submit("Create space");
  await see("not shown again");
  await submit("Done");
  await see("This space has no data yet");
}

async function addField({ press, type, field }, name, kind) {
  await press("Add field");
  await type({ "Field name": name });
  await field("Field type").selectOption(kind);
}

async function makeAccounts(user) {
  const { press, type, choose, submit, see, refused } = user;
  await press("Create a collection");
  await type({ Name: MARKUP });
  await choose("Accounts");
  await addField(user, "name", "Text");
  await refused(400, () => press("Create collection"));
  await see(/^Use only the letters/);
  await type({ Name: "users" });
  await submit("Create collection");

  await press("Add the first record");
  await type({ email: "ann@example.com", password: "a long secret", name: ANN });
  await submit("Create");
  await see(ANN);
}

async function makeNotes(user) {
  const { press, type, field, submit, open, see } = user;
  await press("New collection");
  await type({ Name: "notes" });
  await addField(user, "title", "Text");
  await addField(user, "owner", "Relation");
  await field("Points at").selectOption("users");
  await addField(user, "mood", "Select");
  await type({ Values: `calm\n${MARKUP}`, "Help text": `Help ${MARKUP}` });
  await addField(user, "scan", "File");
  await submit("Create collection");

  await open("Fields");
  await press("Add index");
  await submit("Save changes");
  assert.match(await field("Index 1").inputValue(), /idx_notes_title/);
  await open("Options");
  await field("Keep history").check();
  await submit("Save changes");
  await open("API");
  await see(`/t/${NEW_ORG}/shop/prod/api/collections/notes/records`);
}

async function writeRule({ page, open, named, field, submit, see }) {
  await open("Rules");
  await named("radiogroup", "List access").getByLabel("Rule").check();
  const rule = `owner = @request.auth.id && title != ${JSON.stringify(MARKUP)}`;
  await field("List").fill("ownr = @request.auth.id");
  await see('did you mean "owner"');
  assert.equal(await page.locator(".wrong").textContent(), "ownr");

  await field("List").fill("");
  for (const start of ["ow", " = @req", "au", "i"]) await page.keyboard.type(`${start}\n`);
  assert.equal(await field("List").inputValue(), "owner = @request.auth.id");

  await field("List").fill(rule);
  await page.locator("summary").getByText("mood").click();
  await named("radiogroup", "Read access").getByLabel("Superusers").check();
  await submit("Save changes");
  assert.equal(await field("List").inputValue(), rule);
}

async function writeRecords({ page, open, press, type, field, submit, see, downloaded }) {
  await open("Records");
  await page.keyboard.press("n");
  await see(`Help ${MARKUP}`);
  await type({ title: HERS, owner: "ann" });
  await page.getByRole("option", { name: ANN }).click();
  await field("mood").selectOption(MARKUP);
  const file = { name: `${MARKUP}.txt`, mimeType: "text/plain", buffer: Buffer.from(MARKUP) };
  await field("scan").setInputFiles(file);
  await submit("Create");
  await see(ANN);

  await page.getByText(HERS).click();
  const scan = await downloaded(() => page.getByRole("button", { name: "Download" }).click());
  assert.equal(String(scan), MARKUP);
  await submit("Close");

  await press("New record");
  await type({ title: "Nobody’s" });
  await submit("Create");
  await see("2 records");
}

async function viewAs({ page, open, choose, type, see, named }) {
  const row = (title) => page.getByRole("row").filter({ hasText: title });
  const panel = named("complementary", "Explanation");
  await open("View as");
  await see("A guest can list 0 of 2 records");

  await choose("Account");
  await type({ "Account to view as": "ann" });
  await page.getByRole("option", { name: ANN }).click();
  await see(`${ANN} can list 1 of 2 records`);
  await see("Visible", row(HERS));
  await see("not shown", row(HERS));
  await see("Hidden", row("Nobody’s"));
  await row(HERS).click();
  await see("The rule lets them in", panel);
  await see(JSON.stringify(HERS), panel);
  const id = JSON.parse(await panel.locator(".clause .hint code").first().textContent());
  await row("Nobody’s").click();
  await see("The rule keeps them out", panel);
  await panel.getByRole("img", { name: "false" }).waitFor();
  await choose("Delete");
  await see("Locked", panel);

  await choose("Token");
  await see("This token can list 0 of 2 records");
  await type({ "Token claims": JSON.stringify({ sub: id }) });
  await see("This token can list 1 of 2 records");
  await open("Records");
}

async function filterAndSort({ page, press, see, field }) {
  await press("title");
  await see(HERS, page.locator("tbody tr").first());
  await page.keyboard.press("/");
  await page.keyboard.type('title ~ "nobody"\n');
  await see("1 record");
  await page.reload();
  await see("1 record");
  await field("Filter").fill("");
  await see("2 records");
}

async function restore({ page, press, type, choose, submit, see }) {
  // A restore names a second, so the two versions must not share one.
  await setTimeout(1000);
  await page.getByText(HERS).click();
  await type({ title: "Spoilt" });
  await submit("Save");
  await page.getByText("Spoilt").click();
  await choose("History");
  await see(HERS);
  await submit("Restore");
  await see(HERS);

  await page.getByText("Nobody’s").click();
  await press("Delete");
  await submit("Delete record");
  await see("1 record");
  await press("Undo");
  await see("2 records");
}

async function settings({ page, type, field, submit, open, see, named, asked }) {
  await page.keyboard.press("Control+k");
  await page.keyboard.type("settings\n");
  await type({ Name: MARKUP });
  await asked(false, () => named("link", "Overview").click());
  await submit("Save changes");
  assert.equal(await field("Name").inputValue(), MARKUP);

  await open("Space options");
  await type({ "For each caller": "50" });
  await submit("Save changes");
  const { rateLimit } = await api("GET", `/admin/v1/spaces/${NEW_ORG}/shop/prod`);
  assert.deepEqual(rateLimit.perCaller, { perSecond: 50, burst: 100 });
  await open("Overview");
  await see(/^[1-9]\d+$/, named("region", "Requests").locator("strong"));
}

async function signOut({ page, submit, see }) {
  await submit("Sign out");
  await page.reload();
  await see("Admin key");
}
