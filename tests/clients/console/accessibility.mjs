// Every screen under axe-core and by keyboard, and again in the dark theme and at a phone's width.
//
// `SCREENSHOTS` names a folder to keep a picture of each.

import assert from "node:assert/strict";
import { join } from "node:path";

import axe from "axe-core";

import { inConsole } from "./browser.mjs";
import { api, newPooledSpace, send, until } from "./gateway.mjs";
import { newEndpoint, newShop } from "./shop.mjs";

const shop = await newShop();
const hook = `// Greets the caller.
routerAdd("GET", "/hello/{name}", (e) => {
  const name = e.request.pathValue("name").replace(/\\s+/g, " ");
  return e.json(200, { name, shop: $os.getenv("SHOP") });
});

cronAdd("tidy", "0 3 1 1 *", () => console.log("tidy"));
`;
await send("POST", `/t/${shop.path}/api/collections/orders/records`, {}, "");
await api("PUT", `${shop.admin}/hooks`, { files: { "main.pb.js": hook }, env: { SHOP: "Acme" } });
await api("POST", `/admin/v1/orgs/${shop.org}/keys`, { name: "ci" });
await shop.call("POST", "/api/backups", {});
const webhook = await shop.call("POST", "/api/webhooks", {
  url: (await newEndpoint()).url,
  collections: ["orders"],
});
await shop.change("orders", shop.order.id, { title: "Black coffee", owner: shop.ann.id });
await shop.call("DELETE", `/api/v1/orders/${(await shop.record("orders", { title: "Milk" })).id}`);
await until(
  async () => (await shop.call("GET", `/api/webhooks/${webhook.id}/deliveries`)).items.length > 0,
);
await until(async () => (await shop.call("GET", "/api/logs")).totalItems > 0);

const team = await newPooledSpace();
await team.record("_members", { account: team.ann.id, roles: ["owner", "billing"] });
await api("PUT", `/admin/v1/projects/${team.org}/shop`, { spaceCreateRule: "verified = true" });

const at = (route) => `#/t/${shop.path}/${route}`;
const sheet = {
  name: "orders.csv",
  mimeType: "text/csv",
  buffer: Buffer.from("Title,Total\nJam,$5\n"),
};

/** Each has a name, the address to show unless it goes on from the last, and what to do there. */
const SCREENS = [
  ["spaces", `#/?search=${shop.org}`],
  ["new-space", null, ({ press }) => press("New space")],
  ["orgs", "#/orgs"],
  ["org", `#/orgs/${shop.org}`],
  [
    "secret",
    null,
    async ({ press, type, submit, see }) => {
      await press("New key");
      await type({ Name: "deploy" });
      await submit("Create key");
      await see("not shown again");
    },
  ],
  [
    "pooled-project",
    null,
    ({ submit, show }) => submit("Done").then(() => show(`#/orgs/${team.org}/shop`)),
  ],
  ["new-project", "#/orgs", ({ press }) => press("New org or project")],
  ["members", `#/t/${team.path}/collections/_members/records`],
  ["member", null, ({ edit }) => edit("ann@example.com")],
  [
    "new-collection",
    `#/t/${team.path}`,
    ({ press, field }) => press("New collection").then(() => field("Scope").waitFor()),
  ],
  ...[
    "overview",
    "schema",
    "security",
    "hooks",
    "webhooks",
    "backups",
    "settings",
    "options",
    "logs",
  ].map((name) => [name, at(name)]),
  ["log-entry", null, ({ edit }) => edit("guest")],
  ["webhook", at(`webhooks/${webhook.id}`)],
  ["delivery", null, ({ edit }) => edit("orders.")],
  ["new-webhook", at("webhooks"), ({ press }) => press("New webhook")],
  ["function-rule", at("security"), ({ press }) => press("Edit the rule of double")],
  ...["fields", "rules", "api", "records"].map((tab) => [tab, at(`collections/orders/${tab}`)]),
  ["record", null, ({ edit }) => edit("coffee")],
  ["delete", null, ({ press, see }) => press("Delete").then(() => see("can be restored"))],
  [
    "history",
    null,
    async ({ submit, choose, see }) => {
      await submit("Cancel");
      await choose("History");
      await see("Created");
    },
  ],
  [
    "deleted",
    at("collections/orders/records"),
    ({ press, see }) => press("Deleted records").then(() => see("Milk")),
  ],
  [
    "import",
    at("collections/orders/records"),
    async ({ press, field, see }) => {
      await press("Import a spreadsheet");
      await field("File").setInputFiles(sheet);
      await see("The file has 1 record");
    },
  ],
  ["row", at("collections/depots/records"), ({ edit }) => edit("Oslo")],
  [
    "view-as",
    at("collections/orders/view-as"),
    ({ row, see }) =>
      row("Tea")
        .press("Enter")
        .then(() => see("keeps them out")),
  ],
  ["sign-in-options", at("collections/users/options")],
  ["sign-in", null, ({ show }) => show("#/", null)],
];

/** Runs in the page. A dialog makes the rest inert, so it is judged alone. */
async function violations(options) {
  const { axe, document } = globalThis;
  const context =
    document.querySelector("dialog:last-of-type") ?? (options.isWhole ? document : "main");
  const { violations } = await axe.run(context, { ...options, resultTypes: ["violations"] });
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html} ${node.any[0]?.message ?? ""}`),
    );
}

/** Runs in the page, and gives the panes that are wider than the screen. */
function overflowing() {
  const panes = globalThis.document.querySelectorAll(
    "html, main, .tab, .pane, dialog form > .stack",
  );
  return [...panes]
    .filter((it) => it.scrollWidth > it.clientWidth)
    .map((it) => `too wide: ${it.className || it.tagName}`);
}

/** The controls that Tab does not come to, as in a trap. */
async function unreachable(page, isWhole) {
  const left = await page.evaluateHandle((isWhole) => {
    const { document } = globalThis;
    const scope =
      document.querySelector("dialog:last-of-type") ??
      document.querySelector(isWhole ? "body" : "main");
    const all = scope.querySelectorAll(
      "a, button, input, select, textarea, summary, tbody tr[tabindex]:first-child",
    );
    const isStop = (it) =>
      it.checkVisibility() && !it.matches(":disabled, [aria-hidden], [type=radio]:not(:checked)");
    const left = new Set([...all].filter(isStop));
    scope.addEventListener("focusin", ({ target }) => left.delete(target));
    document.activeElement.blur();
    left.values().next().value?.focus();
    return left;
  }, isWhole);
  const count = await left.evaluate((it) => it.size);
  // Panes that scroll are stops too, so a few more presses are allowed.
  const tab = (times) =>
    Promise.all(Array.from({ length: times }, () => page.keyboard.press("Tab")));
  await tab(count);
  for (let extra = 0; extra < 20 && (await left.evaluate((it) => it.size)) > 0; extra++)
    await tab(1);
  return left.evaluate((it) =>
    [...it].map((control) => `not reached by Tab: ${control.outerHTML}`),
  );
}

/** Runs in the page. What is folded away would not be judged. */
function unfoldAll() {
  for (const fold of globalThis.document.querySelectorAll("details")) fold.open = true;
}

const DESK = { width: 1280, height: 800 };
const PHONE = { width: 390, height: 800 };

async function everyScreenIsAccessible(user) {
  const { page, show } = user;
  const faults = [];
  const look = async (name, options) => {
    const found = [
      ...(await page.evaluate(violations, options)),
      ...(await page.evaluate(overflowing)),
    ];
    faults.push(...found.map((fault) => `${name}: ${fault}`));
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
  };
  await page.evaluate(axe.source);
  for (const [name, address, prepare] of SCREENS) {
    if (address) await show(address);
    await prepare?.(user);
    // The sidebar is the same throughout a space.
    const isWhole = ["spaces", "overview", "sign-in"].includes(name);
    await page.evaluate(unfoldAll);
    await look(name, { isWhole });

    await page.emulateMedia({ colorScheme: "dark" });
    await look(`${name}-dark`, { isWhole, runOnly: ["color-contrast"] });
    await page.emulateMedia({ colorScheme: "light" });

    await page.setViewportSize(PHONE);
    await look(`${name}-phone`, { isWhole });
    if (name === "overview") {
      await user.press("Menu");
      await look("menu-phone", { isWhole });
      await user.press("Menu");
    }
    await page.setViewportSize(DESK);
    faults.push(...(await unreachable(page, isWhole)).map((fault) => `${name}: ${fault}`));
  }
  assert.deepEqual(faults, []);
}

await inConsole(everyScreenIsAccessible);
