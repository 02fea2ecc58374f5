// The input for each type of value in a record's form.

import { asText } from "../api/json.js";
import { isMultiple, listOf } from "../collection/kinds.js";
import { h } from "../ui/dom.js";
import { input, inputs, labelled } from "../ui/inputs.js";
import { fileInput } from "./files.js";
import { relationInput } from "./picker.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Field, Json, Row } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

/**
 * @typedef {object} Editing
 * @property {Space} space
 * @property {Collection} collection
 * @property {Row | undefined} row The record as it is stored.
 * @property {Json} draft
 * @property {Map<string, File[]>} uploads
 */

/** @param {Editing} editing */
export function valueInputs(editing) {
  const { collection, row } = editing;
  const isEdited = (/** @type {Field} */ { type, name, system }) =>
    type !== "autodate" && !(system && name === "tokenKey");
  // An id is made up for a new record and fixed after that, so it comes last.
  const isId = (/** @type {Field} */ field) => !collection.attached && field.name === "id";
  const fields = collection.fields.filter(isEdited);
  const password = fields.findIndex(({ name, system }) => system && name === "password");
  if (password >= 0) fields.splice(password + 1, 0, ...fields.splice(password, 1));
  const idProps = { disabled: Boolean(row), placeholder: "Generated", class: "mono" };
  return [
    fields.filter((field) => !isId(field)).map((field) => valueInput(editing, field)),
    fields.some(isId) && input(editing.draft, { key: "id", label: "id", props: idProps }),
  ];
}

/**
 * @param {Editing} editing
 * @param {Field} field
 */
function valueInput(editing, field) {
  const { collection, row, draft } = editing;
  const { name, type } = field;
  const note = h("small", "hint", field.required ? `${type}, required` : type);
  /** @type {Spec} */
  const spec = { key: [name], label: name, hint: field.help, note };
  if (collection.attached && !field.required) spec.blank = null;

  switch (type) {
    case "bool":
      return input(draft, { ...spec, kind: "check" });
    case "number":
    case "decimal":
      return input(draft, { ...spec, kind: "number" });
    case "json":
    case "vector":
      return input(draft, { ...spec, kind: "json", blank: null });
    case "editor":
      return input(draft, { ...spec, kind: "code" });
    case "text":
      return input(draft, { ...spec, kind: "prose" });
    case "password": {
      const props = { placeholder: row && "Unchanged" };
      return input(draft, { ...spec, kind: "password", blank: undefined, props });
    }
    case "date":
      return input(draft, { ...spec, props: { placeholder: "YYYY-MM-DD hh:mm:ssZ" } });
    case "geoPoint":
      return labelled(spec, name, pointInput(draft, name));
    case "select":
      return selectInput(draft, field, spec);
    case "relation":
      return labelled(spec, name, relationInput(editing, field));
    case "file":
      return labelled(spec, name, fileInput(editing, field));
    default:
      return input(draft, spec);
  }
}

/**
 * @param {Json} draft
 * @param {string} name
 */
function pointInput(draft, name) {
  draft[name] = { lon: 0, lat: 0, ...draft[name] };
  return inputs(draft[name], [
    { key: "lat", label: "Latitude", kind: "number" },
    { key: "lon", label: "Longitude", kind: "number" },
  ]);
}

/**
 * @param {Json} draft
 * @param {Field} field
 * @param {Spec} spec
 */
function selectInput(draft, field, spec) {
  const chosen = new Set(listOf(draft[field.name]).map(asText));
  // A stored value stays on offer after the field stops listing it.
  const values = [...new Set([...field.values, ...chosen])];
  if (!isMultiple(field)) {
    const choices = Object.fromEntries([["", "–"], ...values.map((value) => [value, value])]);
    return input(draft, { ...spec, choices });
  }
  const boxes = values.map((value) => {
    const oninput = () => {
      if (!chosen.delete(value)) chosen.add(value);
      draft[field.name] = [...chosen];
    };
    const box = h("input", { type: "checkbox", checked: chosen.has(value), oninput });
    return h("label", "check", box, value);
  });
  const props = {
    class: "field",
    role: "group",
    "aria-label": field.name,
    "data-path": field.name,
  };
  const head = h("div", "label", field.name, spec.note);
  return h(
    "div",
    props,
    head,
    h("div", "row choices", boxes),
    spec.hint && h("p", "hint", spec.hint),
  );
}
