// The keys of an org or a project.

import { admin, adminPath, pathOf } from "../api/admin.js";
import { request, url } from "../api/http.js";
import { button, card } from "../ui/controls.js";
import { confirmThen, openDialog, showSecrets } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { moment } from "../ui/format.js";
import { input } from "../ui/inputs.js";
import { growingList, table } from "../ui/table.js";

/** @import { Scope } from "../api/types.js" */
/** @import { TableColumn } from "../ui/table.js" */

/** @param {string} scope */
export async function keysCard(scope) {
  /** @type {TableColumn<Scope>[]} */
  const columns = [
    { title: "Name", cell: ({ name }) => name },
    { title: "Scope", cell: pathOf },
    { title: "Created", cell: ({ createdAt }) => moment(createdAt) },
    {
      title: "Actions",
      class: "actions",
      cell: (key) =>
        button("Revoke…", {
          "aria-label": `Revoke ${key.name}`,
          onclick: () => revoke(key, list.load),
        }),
    },
  ];
  const list = growingList(
    (after) => admin.list("keys", { scope, after }),
    (keys) => keys.length > 0 && table("Keys", columns, keys),
  );
  await list.load();
  const add = button("New key", { icon: "plus", onclick: () => create(scope, list.load) });
  return card(
    "Keys",
    "A key manages the spaces in its scope, and is a superuser in them.",
    list.element,
    h("div", {}, add),
  );
}

/**
 * @param {string} scope
 * @param {() => unknown} changed
 */
function create(scope, changed) {
  const body = { name: "" };
  openDialog("New key", (close) => {
    const submit = async () => {
      const { key } = await request("POST", `${adminPath(scope)}/keys`, { body });
      close();
      changed();
      await showSecrets("The new key", [
        { label: "Key", hint: "Use it as you would the admin key.", value: key },
      ]);
    };
    const props = { required: true, maxlength: 100, placeholder: "ci" };
    return form(
      { label: "Create key", submit },
      input(body, { key: "name", label: "Name", props }),
    );
  });
}

/**
 * @param {Scope} key
 * @param {() => unknown} changed
 */
async function revoke(key, changed) {
  const text = "It stops working at once. What was done with it stays.";
  const send = () => request("DELETE", adminPath(pathOf(key)) + url`/keys/${key.id}`);
  if (await confirmThen({ title: `Revoke ${key.name}?`, text, label: "Revoke key" }, send))
    changed();
}
