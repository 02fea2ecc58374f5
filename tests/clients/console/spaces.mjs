// A space's options and settings, signing in, and orgs and projects.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";

import { MARKUP, inConsole } from "./browser.mjs";
import { api, newPooledSpace, newSpace, send, text, unique, until } from "./gateway.mjs";

const space = await newSpace({ tables: "CREATE TABLE notes (id int PRIMARY KEY)" });
const account = (password) => ({ email: "root@example.com", password, passwordConfirm: password });
const options = () => api("GET", space.admin);
const keyOf = async ({ org }) =>
  (await api("POST", `/admin/v1/orgs/${org}/keys`, { name: "test" })).key;

async function theBurstFollowsTheRate({ visit, type, submit }) {
  const steps = [
    [{ "Requests a second": "5" }, 10],
    [{ Burst: "7" }, 7],
    [{ "Requests a second": "900" }, 7],
    [{ Burst: "" }, 1800],
  ];
  await visit(space, "options");
  for (const [values, burst] of steps) {
    await type(values);
    await submit("Save changes");
    assert.equal((await options()).rateLimit.burst, burst);
  }
}

async function aBurstNeedsARate({ visit, type, press, submit, beside }) {
  const before = await options();
  await visit(space, "options");
  for (const [rate, burst] of [
    ["For each caller", "Burst for each caller"],
    ["Requests a second", "Burst"],
  ]) {
    await type({ [rate]: "", [burst]: "7" });
    await press("Save changes");
    await beside(rate, "A burst needs a rate");
    await submit("Discard");
  }
  assert.deepEqual(await options(), before);
}

async function editsOutliveASuspension({ visit, type, press, submit, asked, refused }) {
  const theirs = await newSpace();
  await visit(theirs, "options");
  await type({ "Rows stored": "70" });
  await press("Suspend…");
  await asked(false, () => submit("Suspend space"));
  await refused(412, () => submit("Save changes"));
  const { quota, suspended } = await api("GET", theirs.admin);
  assert.deepEqual([quota, suspended.by], [{ storedRows: 70 }, "operator"]);
}

async function aStaleScreenSetsNoSecret({ visit, field, press, submit, refused, see }) {
  const theirs = await newSpace();
  const setSmtp = (smtp) => send("PATCH", `/t/${theirs.path}/api/settings`, { smtp });
  await setSmtp({ host: "one.example.com" });
  await visit(theirs, "settings");
  await field("Remove the stored password").check();
  await setSmtp({ password: "hush" });
  await refused(412, () => press("Save changes"));
  await see("has changed this since it was read");
  await submit("Discard");
  // The host cannot be changed while a password is stored for it.
  assert.equal((await setSmtp({ host: "two.example.com" })).status, 400);
}

async function aHiddenRefusalIsShown({ visit, field, type, press, submit, refused, beside }) {
  await visit(space, "settings");
  await field("Allow batches").check();
  await type({ "Seconds allowed": "9999" });
  await field("Allow batches").uncheck();
  await refused(400, () => press("Save changes"));
  await beside("Seconds allowed", "300");
  await type({ "Seconds allowed": "9" });
  await submit("Save changes");
  const { batch } = await space.call("GET", "/api/settings");
  assert.deepEqual([batch.enabled, batch.timeout], [false, 9]);
}

async function aWrongValueGetsASentence({ visit, type, press, submit, beside, refused, asked }) {
  const before = await options();
  await visit(space, "options");
  await type({
    "Requests a second": "fast",
    Burst: "1.5",
    "Trusted networks": "10.0.0.0/8, 10.0.0/33",
  });
  await press("Save changes");
  await beside("Requests a second", "Use a number such as 12.5.");
  await beside("Burst", "Use a whole number");
  await beside("Trusted networks", "“10.0.0/33” is not a network");

  for (const [label, value, sentence] of [
    ["Requests a second", "1e12", /^Must be above 0, and at most \d+\.$/],
    ["Burst", "0", /^This value is out of range\.$/],
  ]) {
    await submit("Discard");
    await type({ [label]: value });
    await refused(400, () => press("Save changes"));
    await beside(label, sentence);
  }
  await submit("Discard");
  await press("Replace secrets…");
  await type({ "JWT secret": "short" });
  await refused(400, () => press("Replace secrets"));
  await beside("JWT secret", "Must have 32 to 1024 bytes.");
  await asked(true, () => press("Close"));
  assert.deepEqual(await options(), before);
}

async function rolesAndDomainsAreSet({ visit, type, unfold, press, submit, see }) {
  const [role, domain] = [unique("visitor"), `${unique("api")}.example.com`];
  await space.sql(`CREATE ROLE ${role}`);
  await visit(space, "options");
  await unfold("Database roles");
  await type({ "Role of guests": role, Domains: domain, "Rows stored": "5000" });
  await submit("Save changes");
  const { attach, domains, quota } = await options();
  assert.deepEqual([attach[0].roles.guest, domains, quota], [role, [domain], { storedRows: 5000 }]);

  await type({ "Role of guests": "" });
  await press("Save changes");
  await see("loses its roles");
  await submit("Go on and save");
  await until(async () => !(await options()).attach[0].roles);
}

async function aTestMailSaysWhereItWent({ visit, press, type, submit, told }) {
  await visit(space, "settings");
  await press("Send a test…");
  await type({ To: "ann@example.com" });
  await submit("Send");
  await told(`nothing was sent. The mail is a file in mail/${space.path}`);
  const folder = join(process.env.DATA_DIR, "mail", space.path);
  await until(() => existsSync(folder) && readdirSync(folder).length > 0);
}

async function anSmtpPasswordIsCleared({ visit, field, submit }) {
  // The host cannot be changed while a password is stored for it.
  const move = () =>
    send("PATCH", `/t/${space.path}/api/settings`, { smtp: { host: "two.example.com" } });
  await space.call("PATCH", "/api/settings", {
    smtp: { host: "one.example.com", password: "hush" },
  });
  assert.equal((await move()).status, 400);
  await visit(space, "settings");
  await field("Remove the stored password").check();
  await submit("Save changes");
  assert.equal((await move()).status, 200);
}

async function theLogAndTheLimitsOfCallersAreSet({ visit, field, press, type, submit }) {
  const limited = await newSpace();
  await visit(limited, "settings");
  await field("Keep").selectOption("Failures");
  await field("Limit callers").check();
  await press("Add limit");
  await type({ "Path or action": "notes:list", "In seconds": "60" });
  await submit("Save changes");
  const { logs, rateLimits } = await limited.call("GET", "/api/settings");
  const rule = { label: "notes:list", audience: "", maxRequests: 10, duration: 60 };
  assert.deepEqual([logs.minLevel, rateLimits.enabled, rateLimits.rules.at(-1)], [8, true, rule]);
}

async function aCustomerSeesWhyItIsRefused({
  page,
  show,
  open,
  press,
  type,
  submit,
  see,
  named,
  refused,
}) {
  const theirs = await newSpace({ quota: { requests: 5000 } });
  const [key, address] = [await keyOf(theirs), `#/t/${theirs.path}`];
  await show("#/", key);
  assert.equal(await page.getByRole("main").getByRole("link").count(), 1);
  await show(`${address}/options`, key);
  await see("Only the operator can change");
  await press("Suspend…");
  await type({ Reason: MARKUP });
  await submit("Suspend space");
  await see(/Suspended by a key .*marquee/);
  await submit("Resume");
  assert.equal((await api("GET", theirs.admin)).suspended, null);

  await api("POST", `${theirs.admin}/suspend`, { reason: "unpaid invoice" });
  await refused(403, () => show(address, key));
  await see(/Suspended by the operator .*unpaid invoice/);
  await see("Only the operator can resume it");
  await see("of 5,000", named("region", "Usage"));

  await api("POST", `${theirs.admin}/resume`);
  await api("PUT", theirs.admin, { quota: { requests: 1 } });
  await until(
    async () => (await send("GET", `/t/${theirs.path}/api/health`, undefined, "")).status === 429,
  );
  await refused(429, () => show(address, key));
  await see("Reached", named("region", "Usage"));
  await see("Only the operator can raise a limit");
  await open("Space options");
  await see("Delete space…");
}

async function aKeyIsToldOfASpaceOutsideItsScope({ show, type, submit, see, refused, named }) {
  const key = await keyOf(space);
  await show(`#/${new URL(process.env.POSTERN_URL).pathname.slice(1)}`, null);
  await type({ "Admin key": key });
  await refused(404, () => submit("Sign in"));
  await see("is outside this key’s scope");
  await named("link", "Show your spaces").click();
  await see("shop / prod");
}

async function aSecretStaysUntilItIsAcknowledged({ page, show, open, press, type, submit, see }) {
  const org = unique("org");
  const insist = async () => {
    await see("not shown again");
    for (let times = 0; times < 3; times++) await page.keyboard.press("Escape");
    await page.mouse.click(5, 5);
    const [, serverKey] = await page.locator("dialog pre").allTextContents();
    const headers = { "X-Server-Key": serverKey, "X-User-Id": "ann" };
    assert((await fetch(new URL(`/t/${org}/shop/prod/api/health`, page.url()), { headers })).ok);
    await submit("Done");
  };
  await show("#/");
  await press("New space");
  await type({ Org: org, Project: "shop", Space: "prod" });
  await submit("Create space");
  await insist();
  await open("Space options");
  await press("Replace secrets…");
  await submit("Replace secrets");
  await insist();
}

async function theServerSearchesSpaces({ page, show, type, see, named }) {
  const last = await newSpace({ org: space.org, name: unique("zz") });
  // Pages of one stand in for an installation with more spaces than a page holds.
  await page.route(/admin\/v1\/spaces(\?search=\w+)?$/, (route) => {
    const url = new URL(route.request().url());
    url.searchParams.set("limit", "1");
    return route.continue({ url: url.href });
  });
  const slug = last.path.split("/")[2];
  await show("#/");
  await named("button", "Load more").waitFor();
  assert.equal(await page.getByText(slug).count(), 0);
  await type({ "Find a space": slug.slice(1).toUpperCase() });
  await see(`shop / ${slug}`);
}

async function aSuperuserEditsOnAPhone({
  page,
  show,
  choose,
  type,
  submit,
  press,
  named,
  see,
  edit,
}) {
  const column = "<b>a.b</b>";
  const theirs = await newSpace({
    tables: `CREATE TABLE ledger (id bigint PRIMARY KEY, "${column}" text, total numeric);
      INSERT INTO ledger VALUES (9007199254740993, 'old', 0.12345678901234567891)`,
  });
  await theirs.record("_superusers", account("a long secret"));
  await page.setViewportSize({ width: 390, height: 800 });
  await show("#/", null);
  await choose("Space superuser");
  await type({ Space: theirs.path, Email: "root@example.com", Password: "a long secret" });
  await submit("Sign in");

  await press("Menu");
  await see("root@example.com");
  assert.equal(await named("link", "Space options").count(), 0);
  await named("link", "ledger").click();
  await edit("9007199254740993");
  await type({ [column]: "new", total: "0.12345678901234567892" });
  await submit("Save");
  assert.deepEqual(await theirs.sql("SELECT * FROM ledger"), [
    ["9007199254740993", "new", "0.12345678901234567892"],
  ]);
}

async function editsOutliveASession({
  show,
  choose,
  type,
  submit,
  press,
  see,
  refused,
  told,
  open,
}) {
  const { id } = await space.record("_superusers", account("the old secret"));
  await show(`#/t/${space.path}/collections/notes/records`, null);
  await choose("Space superuser");
  await type({ Email: "root@example.com", Password: "the old secret" });
  await submit("Sign in");
  await press("New record");
  await type({ id: "7" });

  await space.change("_superusers", id, account("the new secret"));
  await refused(401, () => press("Create"));
  await see("Your edits are kept");
  await type({ Password: "the new secret" });
  await submit("Sign in");
  await told("Created");
  assert.deepEqual(await space.sql("SELECT id FROM notes"), [[7]]);

  await open("Hooks");
  await see("needs the admin key");
}

async function anOrgHasTermsKeysAndAnAuditLog({
  page,
  show,
  open,
  press,
  type,
  field,
  submit,
  see,
  named,
}) {
  const org = unique("org");
  await show("#/");
  await open("Orgs and projects");
  await press("New org or project");
  await type({ Org: org });
  await submit("Create");
  await field("Give each new space these limits").check();
  await type({ "Most spaces": "3", "Requests a month": "9000", "Requests a second": "50" });
  await submit("Save changes");
  await see("of 9,000", named("region", "Usage"));
  const { maxSpaces, quota, spaceDefaults } = await api("GET", `/admin/v1/orgs/${org}`);
  assert.deepEqual([maxSpaces, quota, spaceDefaults.rateLimit.burst], [3, { requests: 9000 }, 100]);

  await press("New key");
  await type({ Name: MARKUP });
  await submit("Create key");
  const key = await page.locator("dialog pre").textContent();
  await submit("Done");
  await api("PUT", `/admin/v1/spaces/${org}/shop/prod`, {}, key);

  await show(`#/orgs/${org}`, key);
  await see(`PUT /spaces/${org}/shop/prod`, named("region", "Audit log"));
  await see("shop / prod", named("region", "Spaces"));
  assert(await field("Most spaces").isDisabled());

  await show(`#/orgs/${org}`);
  await press(`Revoke ${MARKUP}`);
  await submit("Revoke key");
  assert.equal((await send("GET", "/admin/v1/spaces", undefined, key)).status, 401);
}

async function termsAreSavedUnlessTheyClash({ show, field, type, press, submit, see }) {
  const org = unique("org");
  const path = `/admin/v1/orgs/${org}`;
  const stored = async () => {
    const { maxSpaces, quota, spaceDefaults } = await api("GET", path);
    return [maxSpaces, quota, spaceDefaults];
  };
  await api("PUT", path, {});
  await show(`#/orgs/${org}`);
  await field("Give each new space these limits").check();
  await type({ "Most spaces": "3", "Requests a second": "fast" });
  await field("Give each new space these limits").uncheck();
  await api("PUT", path, { quota: { requests: 9 } });
  await submit("Save changes");
  assert.deepEqual(await stored(), [3, { requests: 9 }, null]);

  await type({ "Most spaces": "4" });
  await api("PUT", path, { maxSpaces: 5 });
  await press("Save changes");
  await see("Someone has changed these terms");
  await submit("Discard");
  assert.deepEqual(await stored(), [5, { requests: 9 }, null]);
}

async function creatingChangesNoProject({ show, press, type, field, refused, see, asked }) {
  const org = unique("org");
  const before = await api("PUT", `/admin/v1/projects/${org}/shop`, {});
  for (const [project, layout] of [
    ["", "schema"],
    ["shop", "pooled"],
  ]) {
    await show("#/orgs");
    await press("New org or project");
    await type({ Org: org, Project: project });
    await field("Layout of the project").selectOption(layout);
    await refused(412, () => press("Create"));
    await see("exists already");
    await asked(true, () => press("Close"));
  }
  assert.deepEqual(await api("GET", `/admin/v1/projects/${org}/shop`), before);
}

async function aProjectIsPooled({
  show,
  press,
  type,
  field,
  choose,
  submit,
  refused,
  beside,
  see,
}) {
  const org = unique("org");
  const stored = async () => {
    const { layout, spaceCreateRule } = await api("GET", `/admin/v1/projects/${org}/shop`);
    return [layout, spaceCreateRule];
  };
  await show("#/orgs");
  await press("New org or project");
  await type({ Org: org, Project: "shop" });
  await field("Layout of the project").selectOption("pooled");
  await submit("Create");
  assert.deepEqual(await stored(), ["pooled", null]);

  await choose("Rule");
  await type({ "Rule for making a space": " " });
  await press("Save changes");
  await beside("Rule for making a space", "Write a rule");
  await type({ "Rule for making a space": "verified =" });
  await refused([400, 422], () => press("Save changes"));
  await beside("Rule for making a space", "not valid");
  await type({ "Rule for making a space": "verified = true" });
  await submit("Save changes");
  assert.deepEqual(await stored(), ["pooled", "verified = true"]);
  await choose("No one");
  await submit("Save changes");
  assert.deepEqual(await stored(), ["pooled", null]);

  await choose("Any account");
  await field("Layout").selectOption("schema");
  await press("Save changes");
  await see("collections and hooks are deleted");
  await submit("Delete and save");
  assert.deepEqual(await stored(), ["schema", null]);

  await show(`#/orgs/${space.org}/shop`);
  assert(await field("Layout").isDisabled());
}

async function aSpaceHasMembers({ visit, named, press, type, edit, submit, see }) {
  const team = await newPooledSpace();
  const members = async () =>
    (await team.call("GET", "/api/collections/_members/records")).items.map((it) => [
      it.account,
      it.roles,
    ]);
  await visit(team);
  await named("link", "Members").click();
  await press("New record");
  await type({ account: "ann" });
  await named("option", /ann@example.com/).click();
  for (const [index, role] of ["owner", "sales, north"].entries()) {
    await press("Add value");
    await type({ [`roles ${index + 1}`]: role });
  }
  await submit("Create");
  assert.deepEqual(await members(), [[team.ann.id, ["owner", "sales, north"]]]);

  await visit(team, "collections/_members/fields");
  await press("Add field");
  await type({ "Field name": "note" });
  await submit("Save changes");
  const { fields } = await team.read("_members");
  assert.deepEqual(fields.find(({ name }) => name === "roles").values, []);
  assert(fields.some(({ name }) => name === "note"));

  await visit(team, "collections/_members/records");
  await see("Space scope");
  await edit("ann@example.com");
  await type({ "roles 1": "admin" });
  await press("Remove value");
  await submit("Save");
  assert.deepEqual(await members(), [[team.ann.id, ["admin"]]]);

  await visit(team, "collections/_members/records");
  await edit("ann@example.com");
  await press("Delete");
  await submit("Delete record");
  assert.deepEqual(await members(), []);
}

async function aChangeToAllSpacesSaysSo({ page, visit, named, press, type, submit, see }) {
  const team = await newPooledSpace();
  const other = await newSpace({ org: team.org, name: "other" });
  const warning = `applies to all spaces of the project ${team.org}/shop`;
  const count = async (name) =>
    (await other.call("GET", `/api/collections/${name}/records`)).totalItems;
  const confirm = async (name, label, warnings) => {
    await visit(team, `collections/${name}/options`);
    await press(`${label}…`);
    await type({ [`Type ${name} to confirm`]: name });
    assert.equal(await page.locator("dialog").getByText(warning).count(), warnings);
    await submit(label);
  };
  await team.collection("notes", [text("title")]);
  await other.record("notes", {});
  await confirm("notes", "Delete all records", 0);
  await confirm("users", "Delete all records", 1);
  assert.deepEqual([await count("notes"), await count("users")], [1, 0]);

  await visit(team, "collections/notes/fields");
  await press("Remove field");
  await press("Save changes");
  await see(warning, page.locator("dialog"));
  await submit("Delete and save");
  assert(!(await other.read("notes")).fields.some(({ name }) => name === "title"));

  await visit(team, "hooks");
  for (const card of ["Files", "Variables"]) await see(warning, named("region", card));
  await confirm("notes", "Delete collection", 1);
  assert.equal((await send("GET", `/t/${other.path}/api/collections/notes`)).status, 404);
}

async function onlyAKeyChangesPooledCollections(user) {
  const { show, open, named, press, choose, type, field, submit, refused, see } = user;
  const team = await newPooledSpace();
  await show(`#/orgs/${team.org}/shop`, await keyOf(team));
  await named("link", "Open the project’s own space").click();
  await press("New collection");
  await field("Scope").selectOption("project");
  await type({ Name: "plans" });
  await submit("Create collection");
  await see("Project scope");
  assert.equal((await team.read("plans")).scope, "project");

  await team.record("_superusers", account("a long secret"));
  await show("#/", null);
  await choose("Space superuser");
  await type({ Space: team.path, Email: "root@example.com", Password: "a long secret" });
  await submit("Sign in");
  await named("link", "Members").click();
  await open("Fields");
  await press("Add field");
  await type({ "Field name": "note" });
  await refused(403, () => press("Save changes"));
  await see("Only the operator or a key may change");
  await submit("Discard");
  await press("New collection");
  await type({ Name: "notes" });
  await refused(403, () => press("Create collection"));
  await see("Only the operator or a key may change");
}

await inConsole(
  theBurstFollowsTheRate,
  aBurstNeedsARate,
  editsOutliveASuspension,
  aStaleScreenSetsNoSecret,
  aHiddenRefusalIsShown,
  aWrongValueGetsASentence,
  rolesAndDomainsAreSet,
  aTestMailSaysWhereItWent,
  anSmtpPasswordIsCleared,
  theLogAndTheLimitsOfCallersAreSet,
  aCustomerSeesWhyItIsRefused,
  aKeyIsToldOfASpaceOutsideItsScope,
  aSecretStaysUntilItIsAcknowledged,
  theServerSearchesSpaces,
  editsOutliveASession,
  anOrgHasTermsKeysAndAnAuditLog,
  termsAreSavedUnlessTheyClash,
  creatingChangesNoProject,
  aProjectIsPooled,
  aSpaceHasMembers,
  aChangeToAllSpacesSaysSo,
  onlyAKeyChangesPooledCollections,
  aSuperuserEditsOnAPhone,
);
