// The input for each type of value in a record's form.

import { asText, pretty } from "../api/json.js";
import { isFreeList, isMultiple, listOf } from "../collection/kinds.js";
import { CODECS, readJson, readNumber } from "../ui/codecs.js";
import { h } from "../ui/dom.js";
import { checkbox, checkboxes, control, grouped, inputs, labelled } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";
import { columnsOf, isDocument, typeOf } from "./columns.js";
import { dateCodec, withCalendar } from "./date-input.js";
import { fileInput } from "./files.js";
import { relationInput } from "./picker.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection } from "../api/types.js" */
/** @import { Codec } from "../ui/codecs.js" */
/** @import { Spec } from "../ui/inputs.js" */
/** @import { Column } from "./columns.js" */
/** @import { Draft } from "./draft.js" */

/** @typedef {{ space: Space, collection: Collection, draft: Draft }} Editing */

/**
 * @param {unknown} stored If it is JSON's null, it may stay so.
 * @returns {Codec}
 */
const documentCodec = (stored) => ({
  ...CODECS.code,
  read(text) {
    if (readJson(text) !== null) return text;
    if (asText(stored).trim() === "null") return stored;
    throw new Error("The API would store this as NULL. JSON’s own null can be set only in SQL.");
  },
});

const NULL_ITEM = "An edit stores each null item as NULL, even one that was JSON’s own null.";

/**
 * What the API cannot keep in a value of these types.
 * @type {Map<string | undefined, string>}
 */
const LOSSES = new Map([
  ["json", "An edit drops its white space and repeated keys."],
  ["json[]", NULL_ITEM],
  ["jsonb[]", NULL_ITEM],
]);

/** @type {Codec} */
const SQL_NUMBER = { read: (text) => (/^(NaN|-?Infinity)$/.test(text) ? text : readNumber(text)) };

/** @type {Codec} */
const TRUTH = { read: (text) => text === "true" };

/** @param {Editing} editing */
export function valueInputs(editing) {
  const { collection } = editing;
  /** @type {(column: Column, name: string) => boolean} */
  const isSystem = (column, name) =>
    !collection.attached && !!column.field.system && column.name === name;
  const columns = columnsOf(collection).filter(
    (it) => it.field.type !== "autodate" && !isSystem(it, "tokenKey"),
  );
  const password = columns.findIndex((it) => isSystem(it, "password"));
  if (password >= 0) columns.splice(password + 1, 0, ...columns.splice(password, 1));
  // An id is made up for a new record and fixed after that, so it comes last.
  columns.sort((a, b) => Number(isSystem(a, "id")) - Number(isSystem(b, "id")));
  return columns.map((column) => valueInput(editing, column));
}

/**
 * @param {Editing} editing
 * @param {Column} column
 */
function valueInput(editing, column) {
  const { draft } = editing;
  const { key, field, sqlType } = column;
  const [value, set] = [
    draft.initial(column),
    (/** @type {unknown} */ it) => draft.set(column, it),
  ];
  const traits = [typeOf(column), column.isReadOnly ? "generated" : field.required && "required"];
  const note = h("small", "hint", traits.filter(Boolean).join(", "));
  const spec = { label: column.name, hint: LOSSES.get(sqlType) ?? field.help, note };

  const isFixedId = !sqlType && field.primaryKey && draft.row;
  if (column.isReadOnly || isFixedId) {
    const props = { readonly: true, class: "mono", placeholder: draft.row ? "NULL" : "Generated" };
    return labelled(spec, key, control({ props }, value, set));
  }
  if (field.type === "relation") return labelled(spec, key, relationInput(editing, column));
  if (field.type === "file") return labelled(spec, key, fileInput(editing, column));
  if (field.type === "geoPoint") return grouped(spec, key, pointInputs(value, set));
  if (isFreeList(field)) return grouped(spec, key, textInputs(column, listOf(value), set));
  if (isMultiple(field)) return grouped(spec, key, checkboxes(field.values, listOf(value), set));
  if (field.type === "bool" && !sqlType && (draft.row || !column.isFilled)) {
    return checkbox(spec, key, Boolean(value), set);
  }
  return typedInput(draft, column, spec);
}

/**
 * A value that is typed or chosen, with a checkbox for NULL where the empty input cannot mean it.
 * @param {Draft} draft
 * @param {Column} column
 * @param {Pick<Spec, "label" | "hint" | "note">} spec
 */
function typedInput(draft, column, spec) {
  const { field, sqlType, nullable } = column;
  const value = draft.initial(column);
  const isLeftToServer = !draft.row && column.isFilled;
  const hasEmptyText = column.isText && field.type !== "select";
  const blank = field.type === "password" || isLeftToServer ? undefined : null;
  const own = appearance(column, value, !draft.row);
  const emptiness = () => {
    const present = draft.edits.has(column) ? draft.edits.get(column) : value;
    if (present === undefined && column.isFilled) return "Default";
    return sqlType ? (present == null ? (nullable ? "NULL" : "") : "Empty") : undefined;
  };

  const element = control(
    {
      ...own,
      ...(own.choices && { choices: { ...own.choices, "": emptyChoice(column, isLeftToServer) } }),
      ...(!hasEmptyText && { blank }),
    },
    !draft.row || !isDocument(column) || column.sqlType === "json" ? value : indented(value),
    (typed) => {
      draft.set(column, typed === "" && isLeftToServer && !sqlType ? undefined : typed);
      describe();
    },
  );
  const box = h("input", {
    type: "checkbox",
    class: "null",
    "aria-label": `${column.name} is NULL`,
  });
  const placeholder = element.getAttribute("placeholder") ?? "";
  const describe = () => {
    box.checked = emptiness() === "NULL";
    element.setAttribute("placeholder", emptiness() || placeholder);
  };
  let kept = "";
  box.addEventListener("input", () => {
    const isNull = box.checked;
    [kept, element.value] = isNull ? [element.value, ""] : ["", kept];
    element.dispatchEvent(new Event("input"));
    if (isNull) draft.set(column, null);
    describe();
    if (!isNull) element.focus();
  });
  describe();

  const note = h("span", "row", spec.note, nullable && h("label", "check hint", box, "NULL"));
  const content = field.type === "date" ? withCalendar(element) : element;
  return labelled({ ...spec, note }, column.key, content);
}

/**
 * @param {Column} column
 * @param {boolean} isLeftToServer
 */
const emptyChoice = ({ nullable }, isLeftToServer) =>
  isLeftToServer ? "Default" : nullable ? "NULL" : "–";

/** @param {unknown} text Of a `jsonb` column, which keeps no white space of its own. */
const indented = (text) => (typeof text === "string" ? pretty(readJson(text)) : text);

/**
 * @param {Column} column
 * @param {unknown} value
 * @param {boolean} isNew
 * @returns {Pick<Spec, "kind" | "choices" | "props">}
 */
function appearance(column, value, isNew) {
  const { field, sqlType } = column;
  if (isDocument(column)) return { kind: documentCodec(value) };
  switch (field.type) {
    case "bool":
      return { kind: TRUTH, choices: { true: "true", false: "false" } };
    case "select":
      return {
        choices: Object.fromEntries(field.values.map((/** @type {string} */ it) => [it, it])),
      };
    case "number":
    case "decimal":
      return { kind: sqlType ? SQL_NUMBER : "number" };
    case "json":
    case "vector":
      return { kind: "json" };
    case "date":
      return { kind: dateCodec(column) };
    case "editor":
      return { kind: "code" };
    case "password":
      return { kind: "password", props: { placeholder: isNew ? "" : "Unchanged" } };
    case "text": {
      // An `hstore` and a `geometry` are objects in a record.
      const isObject =
        asText(value) !== (value ?? "") || ["hstore", "geometry"].includes(typeOf(column));
      return { kind: isObject ? "json" : "prose" };
    }
    default:
      return {};
  }
}

/**
 * Each text has its own input, since it may hold any separator.
 * @param {Column} column
 * @param {string[]} texts
 * @param {(texts: string[]) => void} set
 */
function textInputs({ name }, texts, set) {
  const items = texts.map((text) => ({ text }));
  const element = listEditor(items, {
    noun: "value",
    create: () => ({ text: "" }),
    row(item, index) {
      const props = { "aria-label": `${name} ${index + 1}` };
      return control({ props }, item.text, (text) => (item.text = text));
    },
  });
  element.addEventListener("input", () => set(items.map(({ text }) => text).filter(Boolean)));
  return element;
}

/**
 * @param {any} value
 * @param {(value: unknown) => void} set
 */
function pointInputs(value, set) {
  const point = { ...(value ?? { lon: 0, lat: 0 }) };
  const element = inputs(point, [
    { key: "lat", label: "Latitude", kind: "number" },
    { key: "lon", label: "Longitude", kind: "number" },
  ]);
  for (const inner of element.children) inner.removeAttribute("data-path");
  element.addEventListener("input", () => set({ ...point }));
  return element;
}
