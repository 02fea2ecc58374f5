// Saves a collection and a record that have long decimals and values that the server sets.

import { inConsole } from "./browser.mjs";

const { POSTERN_URL, POSTERN_ADMIN_KEY } = process.env;
const { origin, pathname } = new URL(POSTERN_URL);

await inConsole(async ({ page, open, press, type, field, submit, see }) => {
  await type({ "Admin key": POSTERN_ADMIN_KEY });
  await submit("Sign in");
  await page.goto(`${origin}/_/#${pathname}/collections/bills/records`);
  await see("12345678901234567890.12");
  await page.locator("tbody tr").first().click();
  await type({ title: "Rent", fee: "12345678901234567890.13" });
  await submit("Save");

  await open("Fields");
  await press("Add field");
  await type({ "Field name": "tax" });
  await field("Field type").selectOption("Decimal");
  await press("Field options");
  await type({ "Digits after the point": "3", "Default, as JSON": "0.125" });
  await submit("Save changes");
});
