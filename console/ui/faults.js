// Shows what is wrong with a form's values, each message beside its input.

import { h, uniqueId } from "./dom.js";

/** @import { Fault } from "../api/error.js" */

/**
 * Puts each message in the element whose `data-path` is nearest to its path.
 * @param {HTMLFormElement} form
 * @param {Fault[]} faults
 * @returns {Fault[]} Those for which the form shows no such element.
 */
export function showFaults(form, faults) {
  const places = [...form.querySelectorAll("[data-path]")];
  const pathOf = (/** @type {Element} */ place) => place.getAttribute("data-path") ?? "";
  return faults.filter(([path, message]) => {
    const around = places.filter((place) => `${path}.`.startsWith(`${pathOf(place)}.`));
    const place = around.sort((a, b) => pathOf(a).length - pathOf(b).length).at(-1);
    return !place || !mark(place, message);
  });
}

/**
 * What an unticked checkbox hides must not keep its form from being saved. So a wrong input there
 * gets its old value back, and if that is wrong too, the new row of a list that holds it goes.
 * @param {Element} form
 */
export function undoHiddenMistakes(form) {
  const hidden = ".optional:not(:has(> :first-child :checked)) :is(input, textarea, select)";
  for (const type of ["postern:revert", "postern:drop"]) {
    for (const input of form.querySelectorAll(`${hidden}:invalid`)) {
      input.dispatchEvent(new Event(type, { bubbles: true }));
    }
  }
}

/**
 * Marks the inputs whose text cannot be read, or that are missing.
 * @param {Element} form Or a part of one.
 * @param {(input: HTMLInputElement) => boolean} only
 * @returns {Fault[] | undefined} If there are any, those that could not be shown.
 */
export function showInvalid(form, only = () => true) {
  const invalid = /** @type {HTMLInputElement[]} */ ([
    ...form.querySelectorAll(":is(input, textarea, select):invalid"),
  ]).filter(only);
  if (invalid.length === 0) return undefined;
  return invalid.flatMap((input) => {
    const place = input.closest("[data-path]") ?? input.parentElement ?? form;
    const message = (input.validity.patternMismatch && input.title) || input.validationMessage;
    const label = input.labels?.[0]?.textContent ?? input.ariaLabel ?? "";
    return mark(place, message, input) ? [] : [/** @type {Fault} */ ([label, message])];
  });
}

/** @param {Element} form Or a part of one. */
export function goToFault(form) {
  form.querySelector(".fault")?.scrollIntoView({ block: "center" });
  const wrong = form.querySelector("[aria-errormessage]");
  if (wrong instanceof HTMLElement) wrong.focus({ preventScroll: true });
}

/** @param {Element} form Or a part of one. */
export function clearFaults(form) {
  for (const fault of form.querySelectorAll(".fault")) fault.remove();
  for (const input of form.querySelectorAll("[aria-errormessage]")) {
    input.removeAttribute("aria-errormessage");
    input.removeAttribute("aria-invalid");
  }
}

/**
 * @param {Element} place
 * @param {string} message
 * @param {Element | null} input
 * @returns {boolean} Whether the message can be seen.
 */
function mark(
  place,
  message,
  input = place.querySelector(":is(input, textarea, select):not(.null)"),
) {
  const fault = h("p", { class: "fault", id: uniqueId() }, message);
  place.append(fault);
  input?.setAttribute("aria-invalid", "true");
  input?.setAttribute("aria-errormessage", fault.id);
  for (
    let fold = place.closest("details");
    fold;
    fold = fold.parentElement?.closest("details") ?? null
  ) {
    fold.open = true;
  }
  return fault.checkVisibility();
}
