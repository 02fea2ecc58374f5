// What the operator sets on a space: attached schemas, domains, limits, identity and secrets.

import { admin } from "../api/admin.js";
import { changes } from "../api/json.js";
import { isAdmin, isOperator } from "../api/session.js";
import { button, card, folded, pageHead } from "../ui/controls.js";
import { confirmSave, confirmThen, openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form, pageForm } from "../ui/form.js";
import { input, inputs, limit } from "../ui/inputs.js";
import { notice, toast } from "../ui/notices.js";
import { go } from "../ui/router.js";
import { attachmentList, losses, submittedAttachment } from "./attachments.js";
import { QUOTA, SHARE, editable, rateInputs, submitted } from "./limits.js";
import { showSpaceSecrets } from "./spaces.js";
import { refusalNotice, suspensionButton } from "./usage.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json, Profile } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {Spec} */
const DOMAINS = {
  key: "domains",
  label: "Domains",
  kind: "list",
  props: { placeholder: "api.example.com" },
};

/** @type {Spec[]} */
const READING = [
  {
    key: "compat",
    label: "Rules are read as",
    choices: { standard: "Standard", pocketbase: "PocketBase" },
  },
  { key: "cache.enabled", label: "Cache replies", kind: "check" },
];

/** @type {Spec[]} */
const OPERATOR_READING = [
  limit("maxRows", "Most rows in a reply", "10000"),
  { key: "defaultProfile", label: "Default schema of PostgREST", blank: null },
];

/** @type {Spec[]} */
const PROVIDER = [
  { key: "jwks.url", label: "Key set (JWKS) URL", blank: undefined },
  { key: "jwks.issuer", label: "Issuer", blank: undefined },
  { key: "jwks.audience", label: "Audience", blank: undefined },
];

/** @type {Spec[]} */
const TRUST = [
  {
    key: "trustedNetworks",
    label: "Trusted networks",
    kind: "networks",
    hint: "Clients in these networks may say who is calling without the server key.",
    props: { placeholder: "10.0.0.0/8, 192.168.1.0/24" },
  },
  {
    key: "jwtExpiry",
    label: "A token’s expiry is",
    choices: { required: "Required", optional: "Optional" },
  },
];

/** @type {(key: string, label: string) => Spec} */
const ownSecret = (key, label) => ({
  key,
  label,
  kind: "password",
  blank: null,
  props: { placeholder: "Generated" },
});

/** @type {(disabled: boolean, ...children: Child[]) => HTMLElement} */
const group = (disabled, ...children) => h("fieldset", { class: "stack", disabled }, ...children);

/** @param {Space} space */
export async function spaceOptionsScreen(space) {
  if (!isAdmin()) throw new Error("A space’s options need the admin key or a customer’s.");
  const profile = await admin.space(space.path);
  const draft = editable(profile);
  const isKey = !isOperator();
  const isFrozen = isKey && profile.suspended?.by === "operator";
  const cards = [
    card(
      "Attached schemas",
      "Tables that exist already, served as they stand.",
      group(isKey, attachmentList(draft.attach)),
    ),
    card("Own domains", "The space is served at their root.", group(isKey, input(draft, DOMAINS))),
    card(
      "Rate limit",
      "Counted on each node. Beyond it, requests get 429.",
      group(isKey, rateInputs(draft)),
    ),
    card(
      "Quotas",
      null,
      group(isKey, inputs(draft, QUOTA), folded("Share of the database", inputs(draft, SHARE))),
    ),
    card("Reading", null, group(isKey, inputs(draft, OPERATOR_READING)), inputs(draft, READING)),
    card(
      "Identity",
      "Accept the tokens of Auth0, Keycloak, Clerk or another provider.",
      inputs(draft, PROVIDER),
      group(isKey, inputs(draft, TRUST)),
    ),
    card(
      "Danger zone",
      null,
      h("div", "row", [
        button("Replace secrets…", { onclick: () => rotate(profile) }),
        suspensionButton(space.path, profile),
        button("Delete space…", { kind: "danger", onclick: () => remove(space.path) }),
      ]),
    ),
  ];
  const bounds =
    isKey &&
    notice("warn", "Only the operator can change schemas, domains, limits and trusted networks.");
  const options = pageForm(() => save(profile, draft), group(isFrozen, cards));
  return h(
    "div",
    "page",
    pageHead("Space options"),
    refusalNotice(space, profile, false),
    bounds,
    options,
  );
}

/** @param {Json} draft */
const bodyOf = (draft) => ({
  ...submitted(draft),
  attach: draft.attach.map(submittedAttachment),
  jwks: Object.values(draft.jwks ?? {}).some(Boolean) ? draft.jwks : null,
});

/**
 * @param {Profile} profile
 * @param {Json} draft
 */
async function save(profile, draft) {
  const body = bodyOf(draft);
  const send = () => admin.change(profile, changes(bodyOf(editable(profile)), body));
  const text = losses(profile.attach, body.attach).map((loss) => h("p", {}, loss));
  if (text.length === 0) return Boolean(await send());
  return confirmSave({ title: "Take this away?", text, label: "Go on and save" }, send);
}

/** @param {Profile} profile */
function rotate(profile) {
  const body = { jwtSecret: null, serverKey: null, overlap: 86400 };
  const choices = { 0: "No time at all", 3600: "An hour", 86400: "A day", 604800: "A week" };
  openDialog("Replace the JWT secret and the server key", (close) => {
    const submit = async () => {
      const rotated = await admin.change(profile, body);
      close();
      if (rotated.jwtSecret || rotated.serverKey) await showSpaceSecrets(rotated);
      else toast("The secrets are replaced");
    };
    return form(
      { label: "Replace secrets", kind: "danger", submit },
      inputs(body, [ownSecret("jwtSecret", "JWT secret"), ownSecret("serverKey", "Server key")]),
      input(body, {
        key: "overlap",
        label: "The old ones keep working for",
        kind: "whole",
        choices,
      }),
    );
  });
}

/** @param {string} name */
async function remove(name) {
  const text = "Its collections, records and files are deleted for good. Attached schemas stay.";
  const question = { title: "Delete this space?", text, label: "Delete space", name };
  if (await confirmThen(question, () => admin.remove(name))) go("#/");
}
