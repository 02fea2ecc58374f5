// Making a collection.

import { segments } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { input } from "../ui/inputs.js";
import { go, href } from "../ui/router.js";
import { VIEW_QUERY, fieldList } from "./fields.js";

/** @import { Space } from "../api/space.js" */
/** @import { Field } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

const TYPES = { base: "Table", auth: "Accounts", view: "View" };

const ABOUT = {
  base: "Records of any kind. Each gets an id.",
  auth: "People who sign in. Each gets an id, an email address and a password.",
  view: "The read-only result of a query over other collections.",
};

/** @type {Spec} */
const SCOPE = {
  key: "scope",
  label: "Scope",
  choices: { space: "Space: each has its own records", project: "Project: all spaces share them" },
  hint: "The collection is made in every space of the project. Its scope cannot change later.",
};

/** @param {Space} space */
export function newCollection(space) {
  /** @type {{ name: string, type: keyof typeof TYPES, fields: Field[], viewQuery: string, scope: string }} */
  const draft = { name: "", type: "base", fields: [], viewQuery: "", scope: "space" };
  const details = h("div", "stack");
  /** @param {keyof typeof TYPES} type */
  const choose = (type) => {
    draft.type = type;
    const editor = type === "view" ? input(draft, VIEW_QUERY) : fieldList(space, draft.fields, 1);
    fill(details, h("p", "hint", ABOUT[type]), editor);
  };
  choose(draft.type);

  const submit = async () => {
    const { fields, viewQuery, ...common } = draft;
    // The gateway numbers faults by its own list, in which `id` comes first.
    const scaffolds = await space.request("GET", "/api/collections/meta/scaffolds");
    const own =
      draft.type === "view" ? { viewQuery } : { fields: [scaffolds.base.fields[0], ...fields] };
    const made = await space.request("POST", "/api/collections", {
      body: { ...common, ...own },
    });
    dialog.close();
    go(href(space.path, "collections", made.name, "records"));
  };
  const name = input(draft, {
    key: "name",
    label: "Name",
    props: { required: true, placeholder: "posts" },
  });
  const content = form(
    { label: "Create collection", submit },
    name,
    space.isPooled && input(draft, SCOPE),
    segments("Type", TYPES, draft.type, choose),
    details,
  );
  const dialog = openDialog("New collection", () => content, "drawer");
}
