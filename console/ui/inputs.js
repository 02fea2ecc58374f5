// Labelled inputs that write what is typed into a draft object.

import { asText } from "../api/json.js";
import { CODECS } from "./codecs.js";
import { h, uniqueId } from "./dom.js";
import { messageOf } from "./notices.js";
import { applyEdit } from "./text.js";

/** @import { Json } from "../api/types.js" */
/** @import { Codec } from "./codecs.js" */
/** @import { Child, Props } from "./dom.js" */

/**
 * @typedef {object} Spec
 * @property {string | string[]} key Where the value is in the draft; text is split at its dots.
 * @property {string} label
 * @property {keyof typeof CODECS | "check" | Codec} [kind] Text, by default.
 * @property {Record<string, string>} [choices] Makes it a menu of these values and their labels.
 * @property {string[]} [examples] Are offered, and anything else may be typed.
 * @property {unknown} [blank] What an empty input stands for, and what is shown as empty.
 * @property {string} [hint]
 * @property {Child} [note] Shown beside the label.
 * @property {Props} [props] For the input itself.
 */

/**
 * The draft is not changed until something is typed.
 * @param {Json} draft
 * @param {Spec} spec
 * @param {string} prefix The draft's own path in the request's body, to place refusals by.
 */
export function input(draft, spec, prefix = "") {
  const keys = typeof spec.key === "string" ? spec.key.split(".") : spec.key;
  const path = prefix + keys.join(".");
  const value = keys.reduce((object, key) => object?.[key], draft);
  const set = (/** @type {unknown} */ value) => {
    const owner = keys.slice(0, -1).reduce((object, key) => (object[key] ??= {}), draft);
    owner[keys[keys.length - 1]] = value;
  };
  if (spec.kind === "check") return checkbox(spec, path, Boolean(value), set);
  const field = labelled(spec, path, control(spec, value, set));
  if (spec.examples) {
    const list = h(
      "datalist",
      { id: uniqueId() },
      spec.examples.map((it) => h("option", {}, it)),
    );
    field.querySelector("input")?.setAttribute("list", list.id);
    field.append(list);
  }
  return field;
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
 * A checkbox, and what matters only while it is ticked.
 * @param {Json} draft
 * @param {string} key
 * @param {string} label
 * @param {...Child} children
 */
export const optional = (draft, key, label, ...children) =>
  h("div", "stack optional", input(draft, { key, label, kind: "check" }), ...children);

/** @type {(key: string, label: string) => Spec} */
export const whole = (key, label) => ({ key, label, kind: "whole", props: { required: true } });

/**
 * A number that may be left out.
 * @type {(key: string, label: string, placeholder: string, kind?: Spec["kind"]) => Spec}
 */
export const limit = (key, label, placeholder, kind = "whole") => ({
  key,
  label,
  kind,
  blank: null,
  props: { placeholder },
});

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
 * Several inputs under one label.
 * @param {Pick<Spec, "label" | "hint" | "note">} spec
 * @param {string} path
 * @param {Child} content
 */
export const grouped = ({ label, hint, note }, path, content) =>
  h(
    "div",
    { class: "field", role: "group", "aria-label": label, "data-path": path },
    h("div", "label", label, note),
    content,
    hint && h("p", "hint", hint),
  );

/**
 * @param {Pick<Spec, "label" | "hint" | "props">} spec
 * @param {string} path
 * @param {boolean} checked
 * @param {(checked: boolean) => void} set
 */
export function checkbox({ label, hint, props }, path, checked, set) {
  const box = h("input", { type: "checkbox", checked, ...props });
  box.addEventListener("input", () => set(box.checked));
  const line = h("label", "check", box, label);
  return h("div", { class: "field", "data-path": path }, line, hintFor(box, hint));
}

/**
 * A checkbox for each of `values`. A chosen one that is not among them stays on offer.
 * @param {string[]} values
 * @param {string[]} chosen
 * @param {(chosen: string[]) => void} set
 */
export function checkboxes(values, chosen, set) {
  const ticked = new Set(chosen);
  const boxes = [...new Set([...values, ...chosen])].map((value) => {
    const oninput = () => {
      if (!ticked.delete(value)) ticked.add(value);
      set([...ticked]);
    };
    const box = h("input", { type: "checkbox", checked: ticked.has(value), oninput });
    return h("label", "check", box, value);
  });
  return h("div", "row choices", boxes);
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
 * An input without its label. Text that cannot be read keeps its form from being submitted.
 * @param {Omit<Spec, "key" | "label">} spec
 * @param {unknown} value
 * @param {(value: any) => void} set
 */
export function control(spec, value, set) {
  const { kind = "text", choices } = spec;
  /** @type {Codec} */
  const codec = typeof kind === "object" ? kind : CODECS[kind === "check" ? "text" : kind];
  const { props, tall, show = asText, read = String } = codec;
  const first = value == null || value === spec.blank ? "" : show(value);
  let text = first;

  const all = { spellcheck: "false", autocomplete: "off", ...props, ...spec.props };
  const element = choices ? menu(all, choices, text) : h(tall ? "textarea" : "input", all);
  element.value = text;
  element.addEventListener("input", () => {
    text = tall ? applyEdit(text, element.value) : element.value;
    try {
      set(text === "" && "blank" in spec ? spec.blank : read(text));
      element.setCustomValidity("");
    } catch (error) {
      element.setCustomValidity(messageOf(error));
    }
  });
  element.addEventListener("postern:revert", () => {
    element.value = text = first;
    element.setCustomValidity("");
    set(value);
  });
  return element;
}

/**
 * @param {Props} props
 * @param {Record<string, string>} choices
 * @param {string} chosen It stays on offer, even if it is not among the choices.
 */
function menu(props, choices, chosen) {
  const all = Object.entries(choices).sort(([a], [b]) => Number(b === "") - Number(a === ""));
  if (chosen && !Object.hasOwn(choices, chosen)) all.push([chosen, chosen]);
  return h(
    "select",
    props,
    all.map(([value, label]) => h("option", { value }, label)),
  );
}
