// The Options tab: a collection's name, history and ways to sign in, and deleting it.

import { poolNotice } from "../admin/layout.js";
import { isRefusal } from "../api/error.js";
import { changes, clone } from "../api/json.js";
import { collectionPath } from "../api/space.js";
import { button, card } from "../ui/controls.js";
import { confirmSave, confirmThen } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { pageForm } from "../ui/form.js";
import { input, inputs, optional } from "../ui/inputs.js";
import { toast } from "../ui/notices.js";
import { go, href } from "../ui/router.js";
import { signInCards } from "./sign-in.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {Spec} */
const RETENTION = {
  key: "history_retention_days",
  label: "Days to keep",
  kind: "whole",
  blank: 0,
  props: { placeholder: "For ever" },
};

/**
 * @param {Space} space
 * @param {Collection} collection
 */
export async function optionsTab(space, collection) {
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
        optional(draft, "history_enabled", "Keep history", inputs(draft, [RETENTION])),
      ),
    collection.type === "auth" && (await signInCards(space, draft)),
    !collection.system && dangerCard(space, collection),
  );
  return h("div", "page", poolNotice(space), editor);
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
    if (!isRefusal(error, 409) || !error.body.data?.drops) throw error;
    const text = [
      h("p", {}, `This deletes ${error.body.data.drops.message} for good.`),
      poolNotice(space),
    ];
    return confirmSave({ title: "Delete data?", text, label: "Delete and save" }, () =>
      space.change(collection, body, { allowDrop: "true" }),
    );
  }
}

/**
 * @param {Space} space
 * @param {Collection} collection
 */
function dangerCard(space, collection) {
  /** @type {(label: string, text: Child, route: string) => Promise<boolean>} */
  const ask = (label, text, route) =>
    confirmThen({ title: `${label}?`, text, label, name: collection.name }, () =>
      space.request("DELETE", collectionPath(collection) + route, { basedOn: collection }),
    );
  const truncate = async () => {
    const text = [
      h("p", {}, "Records elsewhere that cascade from them are deleted too."),
      collection.scope === "project" && poolNotice(space),
    ];
    if (await ask("Delete all records", text, "/truncate")) toast("The collection is empty");
  };
  const remove = async () => {
    const text = [
      h("p", {}, "Its records, files and history are deleted for good."),
      poolNotice(space),
    ];
    if (await ask("Delete collection", text, "")) go(href(space.path));
  };
  const buttons = [
    collection.type !== "view" && button("Delete all records…", { onclick: truncate }),
    button("Delete collection…", { kind: "danger", onclick: remove }),
  ];
  return card("Danger zone", null, h("div", "row", buttons));
}
