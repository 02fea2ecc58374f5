// Opens the console in Chromium, and fails on anything that the browser complains of.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

import { chromium } from "playwright-core";

import { ADMIN_KEY, ORIGIN } from "./gateway.mjs";

/** Markup that, if it were ever parsed, would leave an element to find and run a script. */
export const MARKUP = `<marquee><img src=x onerror="console.error('ran')">`;

const executablePath =
  process.env.CHROMIUM ??
  process.env.PATH.split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
    .find(existsSync);

/** Runs the journeys in one browser, each from a clean screen. `JOURNEYS` picks some by name. */
export async function inConsole(...journeys) {
  assert(executablePath, "Install chromium, or name a browser in CHROMIUM");
  const browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
  const viewport = { width: 1280, height: 800 };
  const page = await browser.newPage({ viewport, reducedMotion: "reduce" });
  const watch = watcher(page);
  const failed = [];
  try {
    await page.addInitScript(keepToasts);
    await page.goto(`${ORIGIN}/_/`);
    for (const journey of journeys.filter(({ name }) => name.match(process.env.JOURNEYS ?? ""))) {
      try {
        await journey(user(page, watch));
        assert.deepEqual(watch.complaints, []);
      } catch (error) {
        failed.push(journey.name);
        const top = page.locator("dialog, main").last();
        console.log(
          journey.name,
          error,
          watch.complaints,
          (await top.ariaSnapshot()).slice(0, 2000),
        );
        watch.answers = [true];
        await page.reload();
      }
      Object.assign(watch, { complaints: [], statuses: [], answers: [] });
    }
  } finally {
    await browser.close();
  }
  assert.deepEqual(failed, []);
}

/** Runs in the page. A toast may be gone before a busy machine has looked at it. */
function keepToasts() {
  const keep = ({ target }) =>
    target.matches(".toast") && (globalThis.toasted = target.textContent);
  globalThis.addEventListener("beforetoggle", keep, { capture: true });
}

/** Collects complaints, but for the refusals and the questions that a journey has said it expects. */
function watcher(page) {
  const watch = { complaints: [], statuses: [], answers: [] };
  page.on("pageerror", (error) => watch.complaints.push(error.stack));
  page.on("console", (message) => {
    const isExpected = watch.statuses.some((it) => message.text().includes(`status of ${it}`));
    if (message.type() === "error" && !isExpected) watch.complaints.push(message.text());
  });
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== ORIGIN) watch.complaints.push(`asked ${request.url()}`);
  });
  page.on("dialog", (question) => {
    if (watch.answers.length === 0) watch.complaints.push(`asked “${question.message()}”`);
    return watch.answers.shift() ? question.accept() : question.dismiss();
  });
  return watch;
}

/** What a person does, by the names that they see. It happens in the topmost dialog, if any. */
function user(page, watch) {
  const top = page.locator("body:not(:has(dialog)), dialog:last-of-type");
  const named = (role, name) => top.getByRole(role, { name, exact: true }).last();
  const field = (label) => top.getByLabel(label, { exact: true }).filter({ visible: true }).last();
  const see = async (text, within = top) => {
    await within.getByText(text).filter({ visible: true }).first().waitFor();
    assert.equal(await page.locator("marquee").count(), 0, "markup was parsed");
  };
  const press = (name) => named("button", name).click();
  const row = (text) => top.locator("tbody tr").filter({ hasText: text }).first();

  const type = async (values) => {
    for (const [label, value] of Object.entries(values)) await field(label).fill(value);
  };

  /** Shows an address afresh, with the admin key unless another credential is given. */
  const show = async (address, token = ADMIN_KEY) => {
    const old = await page.locator("#app").elementHandle();
    await old.evaluate(
      (app, [address, token]) => {
        const { history, sessionStorage, Event } = app.ownerDocument.defaultView;
        sessionStorage.setItem("postern.session", JSON.stringify(token && { token, name: "Test" }));
        delete globalThis.toasted;
        history.pushState(null, "", address);
        app.ownerDocument.defaultView.dispatchEvent(new Event("postern:go"));
      },
      [address, token],
    );
    await page.waitForFunction((it) => !it.isConnected && !it.ownerDocument.body.ariaBusy, old);
  };

  return {
    ...{ page, named, field, see, press, row, type, show },
    visit: (space, route = "") => show(`#/t/${space.path}/${route}`),
    choose: (name) => named("radio", name).check(),
    unfold: (name) => top.locator("summary").getByText(name, { exact: true }).last().click(),

    /** Waits for a toast that has not been waited for yet. */
    async told(text) {
      const isTold = (it) =>
        it.test ? it.test(globalThis.toasted) : globalThis.toasted?.includes(it);
      await page.waitForFunction(isTold, text);
      await page.evaluate(() => delete globalThis.toasted);
    },

    /** Waits for a message beside the input of that label. */
    beside: (label, text) =>
      see(
        text,
        top
          .locator("[data-path]")
          .filter({ has: page.getByLabel(label, { exact: true }) })
          .last()
          .locator("> .fault"),
      ),

    /** Opens the row that has the text. */
    async edit(text) {
      await row(text).press("Enter");
      await page.locator("dialog.drawer").waitFor();
    },

    async open(name) {
      await named("link", name).click();
      await page.locator("a[aria-current]").getByText(name, { exact: true }).waitFor();
    },

    /** Submits a form, and waits for it to go. */
    async submit(name) {
      const button = await named("button", name).elementHandle();
      await button.click();
      await page.waitForFunction(
        (it) => !it.isConnected && !it.ownerDocument.body.ariaBusy,
        button,
      );
    },

    /** The browser itself logs each refused request. Those of this status are let pass. */
    async refused(status, action) {
      watch.statuses.push(...[status].flat());
      const isRefusal = (response) => [status].flat().includes(response.status());
      await Promise.all([page.waitForResponse(isRefusal), action()]);
    },

    /** Expects `action` to raise the question about unsaved changes. */
    async asked(answer, action) {
      watch.answers.push(answer);
      await Promise.all([page.waitForEvent("dialog"), action()]);
    },

    /** Gives the bytes of the file that `action` downloads. */
    async downloaded(action) {
      const [download] = await Promise.all([page.waitForEvent("download"), action()]);
      return Buffer.concat(await (await download.createReadStream()).toArray());
    },
  };
}
