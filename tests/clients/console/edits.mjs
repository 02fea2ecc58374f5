// Edits that could bring back old values, or undo what someone else has saved meanwhile.

import assert from "node:assert/strict";

import { inConsole } from "./browser.mjs";
import { api as elsewhere } from "./gateway.mjs";

const { POSTERN_URL, POSTERN_ADMIN_KEY } = process.env;
const { origin, pathname } = new URL(POSTERN_URL);
const SPACE = pathname.replace("/t/", "");
const STAFF = `${pathname}/api/collections/staff`;
const PIXEL = Buffer.from("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7", "base64");

await inConsole(async (user) => {
  for (const step of [openStaff, replaceField, addPhoto, shortenHistory, saveLast])
    await step(user);
});

async function openStaff({ page, type, submit, see }) {
  await type({ "Admin key": POSTERN_ADMIN_KEY });
  await submit("Sign in");
  await page.goto(`${origin}/_/#/t/${SPACE}/collections/staff/records`);
  await see("leaving");
}

async function replaceField({ open, press, type, see, submit }) {
  await open("Fields");
  await press("Remove field");
  await press("Add field");
  await type({ "Field name": "note" });
  await press("Save changes");
  await see("Delete note?");
  await submit("Delete and save");
  await open("Records");
}

async function addPhoto({ page, open, press, type, field, submit }) {
  await open("Fields");
  await press("Add field");
  await type({ "Field name": "photo" });
  await field("Field type").selectOption("File");
  await submit("Save changes");
  assert.equal((await elsewhere("GET", STAFF)).fields.at(-1).protected, true);

  await open("Records");
  await page.locator("tbody tr").first().click();
  await field("photo").setInputFiles({ name: "a.gif", mimeType: "image/gif", buffer: PIXEL });
  await submit("Save");
  const thumbnail = await page.locator("tbody img.thumb").elementHandle();
  await page.waitForFunction((image) => image.naturalWidth > 0, thumbnail);
}

async function shortenHistory({ open, type, press, refused, see, submit }) {
  await open("Options");
  await type({ "Days to keep": "7" });
  await refused(409, () => press("Save changes"));
  await see("the history of staff that is older than 7 days");
  await submit("Delete and save");
  await open("Records");
  assert.equal((await elsewhere("GET", STAFF)).history_retention_days, 7);
}

async function saveLast({ open, type, press, refused, see, submit }) {
  const screens = [
    ["Options", { "Days to keep": "9" }, "PATCH", STAFF, { listRule: "" }],
    ["Settings", { Name: "Mine" }, "PATCH", `${pathname}/api/settings`, { logs: { maxDays: 1 } }],
    [
      "Space options",
      { "Most rows in a reply": "50" },
      "PUT",
      `/admin/v1/spaces/${SPACE}`,
      { cache: { enabled: false } },
    ],
  ];
  for (const [screen, values, ...request] of screens) {
    await open(screen);
    await type(values);
    await elsewhere(...request);
    await refused(412, () => press("Save changes"));
    await see("has changed this since it was read");
    await submit("Discard");
    await type(values);
    await submit("Save changes");
  }
}
