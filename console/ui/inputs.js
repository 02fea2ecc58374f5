// Labelled inputs that write what is typed into a draft object.

import { asText, parse, pretty } from "../api/json.js";
import { h, uniqueId } from "./dom.js";
import { messageOf } from "./notices.js";

/** @import { Child, Props } from "./dom.js" */
/** @import { Json } from "../api/types.js" */

/**
 * @typedef {object} Spec
 * @property {string | string[]} key Where the value is in the draft; text is split at its dots.
 * @property {string} label
 * @property {keyof typeof CODECS | "check"} [kind] Text, by default.
 * @property {Record<string, string>} [choices] Makes it a menu of these values and their labels.
 * @property {unknown} [blank] What an empty input stands for, and what is shown as empty.
 * @property {string} [hint]
 * @property {Child} [note] Shown beside the label.
 * @property {Props} [props] For the input itself.
 */

/**
 * @typedef {object} Codec
 * @property {Props} props
 * @property {boolean} [tall]
 * @property {(value: any) => string} [show]
 * @property {(text: string) => unknown} [read]
 */

/** @param {string} separator */
const splitAt = (separator) => (/** @type {string} */ text) =>
  text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);

/** @satisfies {Record<string, Codec>} */
const CODECS = {
  text: { props: {} },
  password: { props: { type: "password", autocomplete: "new-password" } },
  number: { props: { type: "number", step: "any" }, read: readNumber },
  list: { props: {}, show: (items) => items.join(", "), read: splitAt(",") },
  lines: { props: {}, tall: true, show: (items) => items.join("\n"), read: splitAt("\n") },
  prose: { props: { class: "prose" }, tall: true },
  code: { props: { class: "mono" }, tall: true },
  json: { props: { class: "mono" }, tall: true, show: pretty, read: parse },
  "json-value": { props: { class: "mono" }, show: (value) => JSON.stringify(value), read: parse },
  "json-line": { props: { class: "mono" }, read: parse },
};

/** @param {string} text A number input allows `.5` and `007`, which JSON does not. */
function readNumber(text) {
  if (!text) return null;
  return /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) ? parse(text) : Number(text);
}

/**
 * @param {Json} draft
 * @param {Spec} spec
 * @param {string} prefix The draft's own path in the request's body, to place refusals by.
 */
export function input(draft, spec, prefix = "") {
  const keys = typeof spec.key === "string" ? spec.key.split(".") : spec.key;
  const path = prefix + keys.join(".");
  const owner = keys.slice(0, -1).reduce((object, key) => (object[key] ??= {}), draft);
  const key = keys[keys.length - 1];
  const set = (/** @type {unknown} */ value) => (owner[key] = value);

  if (spec.kind !== "check") {
    return labelled(spec, path, control(spec, CODECS[spec.kind ?? "text"], owner[key], set));
  }
  const box = h("input", { type: "checkbox", checked: Boolean(owner[key]), ...spec.props });
  box.addEventListener("input", () => set(box.checked));
  const label = h("label", "check", box, spec.label);
  return h("div", { class: "field", "data-path": path }, label, hintFor(box, spec.hint));
}

/**
 * Several inputs, side by side where there is room.
 * @param {Json} draft
 * @param {Spec[]} specs
 * @param {string} [prefix]
 */
export const inputs = (draft, specs, prefix) =>
  h(
    "div",
    "fields",
    specs.map((spec) => input(draft, spec, prefix)),
  );

/**
 * @param {Pick<Spec, "label" | "hint" | "note">} spec
 * @param {string} path
 * @param {HTMLElement} element An input, or something that holds one.
 */
export function labelled({ label, hint, note }, path, element) {
  const target = element.querySelector("input, textarea") ?? element;
  target.id = uniqueId();
  const head = h("div", "label", h("label", { for: target.id }, label), note);
  return h("div", { class: "field", "data-path": path }, head, element, hintFor(target, hint));
}

/**
 * @param {Element} target
 * @param {string} [hint]
 */
function hintFor(target, hint) {
  if (!hint) return null;
  const id = uniqueId();
  target.setAttribute("aria-describedby", id);
  return h("p", { class: "hint", id }, hint);
}

/**
 * @param {Spec} spec
 * @param {Codec} codec
 * @param {unknown} value
 * @param {(value: unknown) => void} set
 */
function control(spec, { props, tall, show = asText, read = String }, value, set) {
  const all = { spellcheck: "false", autocomplete: "off", ...props, ...spec.props };
  const options = Object.entries(spec.choices ?? {}).map(([value, label]) =>
    h("option", { value }, label),
  );
  const element = spec.choices ? h("select", all, options) : h(tall ? "textarea" : "input", all);
  element.value = value == null || value === spec.blank ? "" : show(value);
  element.addEventListener("input", () => {
    try {
      set(element.value === "" && "blank" in spec ? spec.blank : read(element.value));
      element.setCustomValidity("");
    } catch (error) {
      element.setCustomValidity(messageOf(error));
    }
  });
  return element;
}
