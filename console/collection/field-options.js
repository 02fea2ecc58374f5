// The types of field, and the options of each.

/** @import { Spec } from "../ui/inputs.js" */

/** @type {(key: string, label: string, placeholder: string) => Spec} */
const limit = (key, label, placeholder) => ({
  key,
  label,
  kind: "whole",
  blank: 0,
  props: { placeholder },
});

/** @type {(key: string, label: string, placeholder: string) => Spec} */
const list = (key, label, placeholder) => ({ key, label, kind: "list", props: { placeholder } });

/** @type {(key: string, label: string, hint?: string) => Spec} */
const flag = (key, label, hint) => ({ key, label, hint, kind: "check" });

const PATTERN = { key: "pattern", label: "Pattern", props: { placeholder: "^[a-z]+$" } };
const MAX_SELECT = limit("maxSelect", "Most values", "1");
const DOMAINS = [
  list("onlyDomains", "Only these domains", "Any"),
  list("exceptDomains", "Not these domains", "None"),
];

/** @type {Record<string, { label: string, options: Spec[], initial?: object }>} */
export const FIELD_TYPES = {
  text: {
    label: "Text",
    options: [
      limit("min", "Shortest", "0"),
      limit("max", "Longest", "5000"),
      PATTERN,
      { key: "autogeneratePattern", label: "Generate from", props: { placeholder: "[a-z]{8}" } },
    ],
  },
  editor: { label: "Rich text", options: [limit("maxSize", "Most bytes", "5 MiB")] },
  number: {
    label: "Number",
    options: [
      { key: "min", label: "Least", kind: "number" },
      { key: "max", label: "Greatest", kind: "number" },
      flag("onlyInt", "Whole numbers"),
    ],
  },
  decimal: {
    label: "Decimal",
    options: [
      {
        key: "scale",
        label: "Digits after the point",
        kind: "whole",
        // The gateway takes `null` to mean that the scale stays as it is.
        blank: 2,
        props: { placeholder: "2" },
      },
      { key: "min", label: "Least", kind: "number" },
      { key: "max", label: "Greatest", kind: "number" },
    ],
  },
  bool: { label: "Yes or no", options: [] },
  email: { label: "Email", options: DOMAINS },
  url: { label: "URL", options: DOMAINS },
  date: {
    label: "Date",
    options: [
      { key: "min", label: "Earliest", props: { placeholder: "2030-01-31" } },
      { key: "max", label: "Latest", props: { placeholder: "2030-12-31" } },
    ],
  },
  autodate: {
    label: "Automatic date",
    options: [flag("onCreate", "Set on create"), flag("onUpdate", "Set on update")],
    initial: { onCreate: true },
  },
  select: {
    label: "Select",
    options: [{ key: "values", label: "Values", kind: "lines", hint: "One a line." }, MAX_SELECT],
  },
  relation: {
    label: "Relation",
    options: [
      MAX_SELECT,
      {
        key: "onDelete",
        label: "When its target is deleted",
        blank: null,
        choices: {
          "": "Unset it, unless required",
          cascade: "Delete this too",
          restrict: "Refuse",
        },
      },
    ],
  },
  file: {
    label: "File",
    options: [
      MAX_SELECT,
      limit("maxSize", "Most bytes", "5 MiB"),
      list("mimeTypes", "Media types", "image/*, application/pdf"),
      list("thumbs", "Thumbnails", "300x200, 600x0"),
      flag("protected", "Protected", "Downloads need the view rule."),
    ],
    initial: { protected: true },
  },
  json: { label: "JSON", options: [limit("maxSize", "Most bytes", "1 MiB")] },
  geoPoint: { label: "Location", options: [] },
  vector: { label: "Vector", options: [limit("dimensions", "Dimensions", "384")] },
  password: {
    label: "Password",
    options: [limit("min", "Shortest", "0"), limit("max", "Longest", "71"), PATTERN],
  },
};

/** @type {Spec[]} */
export const COMMON_OPTIONS = [
  flag("required", "Required"),
  flag("hidden", "Hidden", "Superusers only."),
  flag("presentable", "Names the record", "Shown in relations."),
];

/** The types that take none of `AUTOFILL_OPTIONS`. */
export const NEVER_FILLED = ["autodate", "file", "password", "vector"];

/** @type {Spec[]} */
export const AUTOFILL_OPTIONS = [
  { key: "default", label: "Default, as JSON", kind: "json-line", blank: null },
  {
    key: "setOnCreate",
    label: "Set on create",
    blank: null,
    props: { placeholder: "@request.auth.id" },
  },
  { key: "setOnUpdate", label: "Set on update", blank: null, props: { placeholder: "@now + 7d" } },
];
