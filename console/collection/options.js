// The Options tab: a collection's name, history and ways to sign in, and deleting it.

import { isRefusal } from "../api/http.js";
import { changes, clone } from "../api/json.js";
import { collectionPath } from "../api/space.js";
import { button, card } from "../ui/controls.js";
import { confirmThen } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { pageForm } from "../ui/form.js";
import { input, inputs } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";
import { toast } from "../ui/notices.js";
import { go, href } from "../ui/router.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Json } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {Spec} */
const RETENTION = {
  key: "history_retention_days",
  label: "Days to keep",
  kind: "number",
  blank: 0,
  props: { placeholder: "For ever", min: 0 },
};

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
  { key: "authToken.duration", label: "Token life, in seconds", kind: "number" },
];

/** @type {Spec[]} */
const PROVIDER = [
  { key: "name", label: "Provider", props: { required: true, placeholder: "google" } },
  { key: "clientId", label: "Client id", props: { required: true } },
  { key: "clientSecret", label: "Client secret", kind: "password", blank: undefined },
];

/**
 * @param {Space} space
 * @param {Collection} collection
 */
export function optionsTab(space, collection) {
  const draft = clone(collection);
  const submit = async () =>
    (await save(space, collection, draft)) &&
    href(space.path, "collections", draft.name, "options");
  const name = { key: "name", label: "Name", props: { disabled: collection.system } };
  const editor = pageForm(
    submit,
    card("Collection", "Its name is part of its URLs.", input(draft, name)),
    collection.type !== "view" &&
      card(
        "History",
        "Log every change to a record, so that it can be restored.",
        h(
          "div",
          "stack optional",
          input(draft, { key: "history_enabled", label: "Keep history", kind: "check" }),
          inputs(draft, [RETENTION]),
        ),
      ),
    collection.type === "auth" && signInCards(draft),
    !collection.system && dangerCard(space, collection),
  );
  return h("div", "page", editor);
}

/**
 * Asks first if the gateway says that history or a provider would be lost.
 * @param {Space} space
 * @param {Collection} collection
 * @param {Collection} draft
 */
async function save(space, collection, draft) {
  const body = changes(collection, draft);
  try {
    return Boolean(await space.change(collection, body));
  } catch (error) {
    if (!isRefusal(error, 409)) throw error;
    const text = `This deletes ${error.body.data.drops.message} for good.`;
    return confirmThen({ title: "Delete data?", text, label: "Delete and save" }, () =>
      space.change(collection, body, { allowDrop: "true" }),
    );
  }
}

/** @param {Collection} draft */
function signInCards(draft) {
  const providers = listEditor(/** @type {Json[]} */ (draft.oauth2.providers), {
    noun: "provider",
    create: () => ({ name: "" }),
    row: (provider, index) => inputs(provider, PROVIDER, `oauth2.providers.${index}.`),
  });
  const enabled = input(draft, { key: "oauth2.enabled", label: "Allow OAuth2", kind: "check" });
  return [
    card("Signing in", null, inputs(draft, METHODS), inputs(draft, SESSIONS)),
    card(
      "OAuth2",
      "A secret that is left empty stays as it is.",
      h("div", "stack optional", enabled, providers),
    ),
  ];
}

/**
 * @param {Space} space
 * @param {Collection} collection
 */
function dangerCard(space, collection) {
  /** @type {(label: string, text: string, route: string) => Promise<boolean>} */
  const ask = (label, text, route) =>
    confirmThen({ title: `${label}?`, text, label, name: collection.name }, () =>
      space.request("DELETE", collectionPath(collection) + route, { basedOn: collection }),
    );
  const truncate = async () => {
    const text = "Records elsewhere that cascade from them are deleted too.";
    if (await ask("Delete all records", text, "/truncate")) toast("The collection is empty");
  };
  const remove = async () => {
    const text = "Its records, files and history are deleted for good.";
    if (await ask("Delete collection", text, "")) go(href(space.path));
  };
  const buttons = [
    collection.type !== "view" && button("Delete all records…", { onclick: truncate }),
    button("Delete collection…", { kind: "danger", onclick: remove }),
  ];
  return card("Danger zone", null, h("div", "row", buttons));
}
