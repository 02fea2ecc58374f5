// An auth collection's ways to sign in, its OAuth2 providers, and the mail that it sends.

import { button, card, folded } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { input, inputs, optional, whole } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";
import { touch } from "../ui/unsaved.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Json } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {Spec[]} */
const METHODS = [
  { key: "passwordAuth.enabled", label: "Password", kind: "check" },
  { key: "otp.enabled", label: "Mailed code", kind: "check" },
  { key: "mfa.enabled", label: "Require two ways", kind: "check" },
  { key: "authAlert.enabled", label: "New-device alert", kind: "check" },
];

/** @type {Spec[]} */
const SESSIONS = [
  { key: "passwordAuth.identityFields", label: "Fields to sign in by", kind: "list" },
  whole("authToken.duration", "Token life, in seconds"),
  whole("otp.length", "Digits of a code"),
  whole("otp.duration", "Code life, in seconds"),
];

/** @type {(key: string, label: string) => Spec} */
const override = (key, label) => ({ key, label, props: { placeholder: "The preset’s" } });

/** @type {Spec[][]} */
const PROVIDER_DETAILS = [
  [
    override("authURL", "Authorization URL"),
    override("tokenURL", "Token URL"),
    override("userInfoURL", "User URL"),
  ],
  [
    override("displayName", "Label"),
    {
      key: "pkce",
      label: "PKCE",
      kind: { read: (text) => text === "true" },
      blank: null,
      choices: { "": "The preset’s", true: "On", false: "Off" },
    },
  ],
  [
    { key: "extra.jwksURL", label: "Key set (JWKS) URL" },
    { key: "extra.issuers", label: "Issuers", kind: "list" },
    {
      key: "extra.idTokenEmailClaim",
      label: "Microsoft’s email claim",
      examples: ["email", "verified_primary_email", "email_and_xms_edov", "any_verified"],
    },
  ],
];

/** @type {Spec[]} */
const APPLE = [
  { key: "teamId", label: "Team id", props: { required: true } },
  { key: "keyId", label: "Key id", props: { required: true } },
];

const MAPPED = {
  id: "Their id",
  name: "Their name",
  username: "Their username",
  avatarURL: "Their picture",
};

const TEMPLATES = [
  ["verificationTemplate", "Verification", "{TOKEN}"],
  ["resetPasswordTemplate", "Password reset", "{TOKEN}"],
  ["confirmEmailChangeTemplate", "Email change", "{TOKEN}"],
  ["otp.emailTemplate", "Mailed code", "{OTP}, {OTP_ID}"],
  ["authAlert.emailTemplate", "New-device alert", "{ALERT_INFO}"],
];

/**
 * @param {Space} space
 * @param {Collection} draft
 */
export async function signInCards(space, draft) {
  /** @type {{ name: string }[]} */
  const presets = await space.request("GET", "/api/collections/meta/oauth2-providers");
  const names = presets.map(({ name }) => name);
  const providers = listEditor(/** @type {Json[]} */ (draft.oauth2.providers), {
    noun: "provider",
    create: () => ({ name: "" }),
    row: (provider, index) => providerRow(space, provider, names, `oauth2.providers.${index}.`),
  });
  const choices = Object.fromEntries([
    ["", "No field"],
    ...draft.fields.map(({ name }) => [name, name]),
  ]);
  const mapped = Object.entries(MAPPED).map(([key, label]) => ({
    key: `oauth2.mappedFields.${key}`,
    label,
    choices,
  }));
  return [
    card("Signing in", null, inputs(draft, METHODS), inputs(draft, SESSIONS)),
    card(
      "OAuth2",
      "A secret that is left empty stays as it is.",
      optional(
        draft,
        "oauth2.enabled",
        "Allow OAuth2",
        providers,
        folded("Fields that a new account fills", inputs(draft, mapped)),
      ),
    ),
    card(
      "Mail templates",
      "Send a test of a saved one from Settings.",
      TEMPLATES.map((it) => template(draft, it)),
    ),
  ];
}

/**
 * @param {Space} space
 * @param {Json} provider
 * @param {string[]} presets
 * @param {string} path
 */
function providerRow(space, provider, presets, path) {
  /** @type {Spec[]} */
  const main = [
    {
      key: "name",
      label: "Provider",
      examples: presets,
      props: { required: true, placeholder: "google" },
    },
    { key: "clientId", label: "Client id", props: { required: true } },
    { key: "clientSecret", label: "Client secret", kind: "password", blank: undefined },
  ];
  const choices = Object.fromEntries([["", "That of its name"], ...presets.map((it) => [it, it])]);
  const [urls, looks, tokens] = PROVIDER_DETAILS;
  const groups = [[{ key: "preset", label: "Preset", choices }, ...looks], urls, tokens];
  const head = inputs(provider, main, path);
  /** @param {string} secret */
  const take = (secret) => {
    const box = head.querySelector("[type=password]");
    if (box instanceof HTMLInputElement) touch(Object.assign(box, { value: secret }));
  };
  const apple = button("Sign a secret for Apple…", {
    onclick: () => signForApple(space, provider, take),
  });
  const details = folded(
    "More options",
    groups.map((it) => inputs(provider, it, path)),
    h("div", {}, apple),
  );
  return [head, details];
}

/**
 * @param {Space} space
 * @param {Json} provider
 * @param {(secret: string) => void} take
 */
function signForApple(space, { clientId }, take) {
  // The longest that Apple allows, which is about six months.
  const body = { clientId, duration: 15_777_000 };
  const hint = "The text of the .p8 file. It is not stored, and the secret lasts six months.";
  openDialog("Sign a secret for Apple", (close) => {
    const submit = async () => {
      take(
        (await space.request("POST", "/api/settings/apple/generate-client-secret", { body }))
          .secret,
      );
      close();
    };
    const key = input(body, { key: "privateKey", label: "Private key", kind: "code", hint });
    return form({ label: "Sign", submit }, inputs(body, APPLE), key);
  });
}

/**
 * @param {Collection} draft
 * @param {string[]} template
 */
function template(draft, [key, label, placeholders]) {
  const hint = `HTML. It may use ${placeholders}, {APP_NAME}, {APP_URL} and {RECORD:field}.`;
  return folded(
    label,
    input(draft, { key: `${key}.subject`, label: "Subject" }),
    input(draft, { key: `${key}.body`, label: "Body", kind: "code", hint }),
  );
}
