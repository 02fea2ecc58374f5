// A space's webhooks: the list, and each one with its options and deliveries.

import { clashes } from "../api/edits.js";
import { url } from "../api/http.js";
import { changes, clone } from "../api/json.js";
import { badge, button, card, pageHead } from "../ui/controls.js";
import { confirmThen, openDialog, showSecrets } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { form, pageForm } from "../ui/form.js";
import { icon } from "../ui/icons.js";
import { checkboxes, grouped, input } from "../ui/inputs.js";
import { empty, notice } from "../ui/notices.js";
import { go, href } from "../ui/router.js";
import { hasUnsaved } from "../ui/unsaved.js";
import { deliveriesCard } from "./deliveries.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json } from "../api/types.js" */
/** @import { Route } from "../ui/router.js" */

const ROOT = "/api/webhooks";
const EVENTS = ["create", "update", "delete"];

/**
 * @param {Space} space
 * @param {Route} route
 */
export async function webhooksScreen(space, { name }) {
  if (name) return webhookScreen(space, ROOT + url`/${name}`);
  /** @type {{ items: Json[] }} */
  const { items } = await space.request("GET", ROOT);
  const links = items.map(({ id, url, collections, enabled }) =>
    h(
      "a",
      { class: "row", href: href(space.path, "webhooks", id) },
      icon("send"),
      h("strong", {}, url),
      !enabled && badge("Disabled", "warn"),
      h("span", "hint", collections.join(", ")),
    ),
  );
  const add = button("New webhook", {
    kind: "primary",
    icon: "plus",
    "data-new": true,
    onclick: () => create(space),
  });
  const text = "A webhook tells another service of each write, with a signed POST.";
  const list =
    links.length > 0 ? h("div", "entries", links) : empty("send", "No webhooks yet", text);
  return h("div", "page", pageHead("Webhooks", add), list);
}

/**
 * @param {Space} space
 * @param {Json} draft
 */
function webhookInputs(space, draft) {
  const tables = space.collections.filter(({ type, system }) => type !== "view" && !system);
  /** @type {(key: string, label: string, values: string[]) => HTMLElement} */
  const several = (key, label, values) =>
    grouped(
      { label },
      key,
      checkboxes(values, draft[key], (chosen) => (draft[key] = chosen)),
    );
  const filter = { class: "mono", placeholder: "total >= 100" };
  return [
    input(draft, {
      key: "url",
      label: "URL",
      props: { required: true, placeholder: "https://example.com/hook" },
    }),
    several(
      "collections",
      "Collections",
      tables.map(({ name }) => name),
    ),
    several("events", "Events", EVENTS),
    input(draft, {
      key: "filter",
      label: "Filter",
      hint: "Optional. Only matching records are sent.",
      props: filter,
    }),
    input(draft, { key: "enabled", label: "Enabled", kind: "check" }),
  ];
}

/** @param {Json} webhook */
const showSecret = ({ secret }) =>
  showSecrets("The webhook’s secret", [
    {
      label: "Secret",
      hint: "Any library for Standard Webhooks verifies requests with it.",
      value: secret,
    },
  ]);

/** @param {Space} space */
function create(space) {
  const body = { url: "", collections: [], events: EVENTS, filter: "", enabled: true };
  const submit = async () => {
    const webhook = await space.request("POST", ROOT, { body });
    dialog.close();
    await showSecret(webhook);
    go(href(space.path, "webhooks", webhook.id));
  };
  const content = form({ label: "Create webhook", submit }, webhookInputs(space, body));
  const dialog = openDialog("New webhook", () => content, "drawer");
}

/**
 * @param {Space} space
 * @param {string} path
 */
async function webhookScreen(space, path) {
  const [webhook, deliveries] = await Promise.all([
    space.request("GET", path),
    deliveriesCard(space, path),
  ]);
  const draft = clone(webhook);
  const save = async () => {
    const body = changes(webhook, draft);
    // This route takes no `If-Match`.
    if (clashes(body, webhook, await space.request("GET", path))) {
      throw new Error("Someone has changed this webhook since it was read.");
    }
    await space.request("PATCH", path, { body });
  };

  const outcome = h("div", "problem");
  const test = async () => {
    if (hasUnsaved())
      return fill(outcome, notice("warn", "A test goes to the saved URL. Save or discard first."));
    const { response, error } = await space.request("POST", `${path}/test`);
    const text = `The endpoint answered ${response}.`;
    fill(
      outcome,
      error ? notice("bad", response ? text : `The test failed: ${error}`) : notice("good", text),
    );
  };
  const rotate = async () => {
    const text = "For 24 hours, requests are signed with the old secret too.";
    const replace = async () => void showSecret(await space.request("POST", `${path}/secret`));
    await confirmThen({ title: "Replace the secret?", text, label: "Replace secret" }, replace);
  };
  const remove = async () => {
    const text = "Its deliveries are dropped, even those that have not been sent.";
    const question = { title: "Delete this webhook?", text, label: "Delete webhook" };
    if (await confirmThen(question, () => space.request("DELETE", path)))
      go(href(space.path, "webhooks"));
  };
  return h(
    "div",
    "page",
    pageHead("Webhook", button("Send a test", { icon: "send", onclick: test })),
    webhook.disabledReason ? notice("warn", `Disabled: ${webhook.disabledReason}`) : null,
    outcome,
    pageForm(save, card("Options", null, webhookInputs(space, draft))),
    deliveries,
    card(
      "Danger zone",
      null,
      h(
        "div",
        "row",
        button("Replace secret…", { onclick: rotate }),
        button("Delete webhook…", { kind: "danger", onclick: remove }),
      ),
    ),
  );
}
