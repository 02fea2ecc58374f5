// The Fields tab: a collection's fields and indexes, or a view's query.

import { poolNotice } from "../admin/layout.js";
import { changes, clone } from "../api/json.js";
import { badge, card, iconButton } from "../ui/controls.js";
import { confirmSave } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { pageForm } from "../ui/form.js";
import { input, inputs } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";
import { AUTOFILL_OPTIONS, COMMON_OPTIONS, FIELD_TYPES, NEVER_FILLED } from "./field-options.js";
import { indexList } from "./indexes.js";
import { isFreeList, isMultiple } from "./kinds.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Field } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {Spec} */
export const VIEW_QUERY = {
  key: "viewQuery",
  label: "Query",
  kind: "code",
  hint: "One SELECT over this space’s collections, with a column named id.",
  props: { required: true, placeholder: "SELECT id, title FROM posts" },
};

const TYPE_LABELS = Object.fromEntries(
  Object.entries(FIELD_TYPES).map(([type, { label }]) => [type, label]),
);

/** These cannot be saved until one of their options is set. */
const NEEDS_OPTIONS = ["select", "relation", "vector"];

/**
 * @param {Space} space
 * @param {Collection} collection
 */
export function fieldsTab(space, collection) {
  const fixed = (/** @type {string} */ why) =>
    card(
      "Fields",
      why,
      collection.fields.map((field) =>
        h(
          "div",
          "row spread",
          h("code", {}, field.name),
          h("div", "row", traits(space, field, true)),
        ),
      ),
    );
  if (collection.attached) {
    return h("div", "page", fixed("These are the table’s columns. Change them in SQL."));
  }

  const draft = clone(collection);
  const cards =
    collection.type === "view"
      ? [card("View", null, input(draft, VIEW_QUERY)), fixed("They follow from the query.")]
      : [
          card("Fields", null, fieldList(space, draft.fields)),
          card("Indexes", "Relations have one already.", indexList(draft)),
        ];
  return h(
    "div",
    "page",
    poolNotice(space),
    pageForm(() => save(space, collection, draft), cards),
  );
}

/**
 * @param {Space} space
 * @param {Collection} collection
 * @param {Collection} draft
 */
async function save(space, collection, draft) {
  const dropped = collection.fields.filter(({ id }) => !draft.fields.some((it) => it.id === id));
  if (dropped.length === 0) {
    return Boolean(await space.change(collection, changes(collection, draft)));
  }
  // Without an id of its own, a new field would be taken for the dropped one of its name.
  const fields = draft.fields.map((field) =>
    !field.id && dropped.some(({ name }) => name === field.name)
      ? { ...field, id: `${field.type}${crypto.getRandomValues(new Uint32Array(1))[0]}` }
      : field,
  );
  const body = changes(collection, { ...draft, fields });
  const send = () => space.change(collection, body, { allowDrop: "true" });
  const title = `Delete ${dropped.map(({ name }) => name).join(", ")}?`;
  const text = [h("p", {}, "Every record loses these values for good."), poolNotice(space)];
  return confirmSave({ title, text, label: "Delete and save" }, send);
}

/**
 * @param {Space} space
 * @param {Field[]} fields
 * @param {number} offset How many other fields come before them in the request.
 */
export function fieldList(space, fields, offset = 0) {
  return listEditor(fields, {
    noun: "field",
    ordered: true,
    create: () => /** @type {Field} */ ({ name: "", type: "text" }),
    isFixed: ({ system }) => Boolean(system),
    row: (field, index) => fieldRow(space, field, `fields.${index + offset}`),
  });
}

/**
 * @param {Space} space
 * @param {Field} field
 * @param {string} path
 */
function fieldRow(space, field, path) {
  const summary = h("div", "row traits");
  const options = h("details", {}, h("summary", { hidden: true }));
  const toggle = iconButton("settings", "Field options", () => (options.open = !options.open));
  options.addEventListener("toggle", () => (toggle.ariaExpanded = String(options.open)));

  const drawOptions = () => {
    const typical = isFreeList(field) ? [] : (FIELD_TYPES[field.type]?.options ?? []);
    const own = [...target(space, field), ...typical];
    const filled = field.system || NEVER_FILLED.includes(field.type) ? [] : [AUTOFILL_OPTIONS];
    const shown = field.type === "relation" ? withOneDeleteOption(field) : field;
    const groups = [own, ...filled, COMMON_OPTIONS].map((specs) =>
      inputs(shown, specs, `${path}.`),
    );
    const help = input(field, { key: "help", label: "Help text" }, `${path}.`);
    fill(options, options.firstElementChild, h("div", "stack", groups, help));
    options.open = !field.id && NEEDS_OPTIONS.includes(field.type);
  };
  const retype = () => {
    for (const key of Object.keys(field)) if (key !== "name" && key !== "type") delete field[key];
    Object.assign(field, FIELD_TYPES[field.type].initial);
    drawOptions();
    drawSummary();
  };
  const drawSummary = () => fill(summary, traits(space, field, false));
  drawOptions();
  drawSummary();

  const named = { required: true, placeholder: "name", disabled: field.system, class: "mono" };
  const typed = { disabled: Boolean(field.id), onchange: retype };
  const head = [
    input(field, { key: "name", label: "Field name", props: named }, `${path}.`),
    input(
      field,
      { key: "type", label: "Field type", choices: TYPE_LABELS, props: typed },
      `${path}.`,
    ),
  ];
  const props = { "data-path": path, oninput: drawSummary };
  return h("div", props, h("div", "field-row unlabelled", head, summary, toggle), options);
}

/**
 * A view of a relation in which `onDelete` also stands for `cascadeDelete`. Its default is left
 * unsaid, since the gateway refuses `setNull` on a required relation.
 * @param {Field} field
 */
const withOneDeleteOption = (field) =>
  new Proxy(field, {
    get(_, /** @type {string} */ key) {
      if (key !== "onDelete") return field[key];
      return field.onDelete === "setNull"
        ? null
        : (field.onDelete ?? (field.cascadeDelete ? "cascade" : null));
    },
    set(_, /** @type {string} */ key, value) {
      field[key] = value;
      if (key === "onDelete") field.cascadeDelete = value === "cascade";
      if (field.required && field.onDelete === "setNull")
        Object.assign(field, { onDelete: null, cascadeDelete: false });
      return true;
    },
  });

/**
 * @param {Space} space
 * @param {Field} field
 * @returns {Spec[]}
 */
function target(space, field) {
  if (field.type !== "relation") return [];
  const targets = space.collections.filter(
    ({ id, attached, type }) => id === field.collectionId || (!attached && type !== "view"),
  );
  const choices = Object.fromEntries(targets.map(({ id, name }) => [id, name]));
  const props = { required: true, disabled: Boolean(field.id) };
  return [{ key: "collectionId", label: "Points at", choices, props }];
}

/**
 * @param {Space} space
 * @param {Field} field
 * @param {boolean} withType
 */
function traits(space, field, withType) {
  const related = space.find(field.collectionId);
  return [
    related && `→ ${related.name}`,
    isMultiple(field) && "many",
    field.required && "required",
    field.hidden && "hidden",
    withType && TYPE_LABELS[field.type],
  ].map((text) => (text ? badge(text) : null));
}
