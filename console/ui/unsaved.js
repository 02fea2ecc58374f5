// Knows which forms hold work that has not been saved.

/**
 * Tells the form round `element` of a change that was not typed.
 * @param {Element} element
 */
export const touch = (element) => element.dispatchEvent(new Event("input", { bubbles: true }));

/**
 * @param {ParentNode} scope
 * @param {string} only A selector that the forms must match too.
 */
export const hasUnsaved = (scope = document, only = "") =>
  Boolean(scope.querySelector(`form.changed${only}`));

/**
 * Asks before changes within `scope` are lost.
 * @param {ParentNode} scope
 * @param {string} only
 */
export const mayLeave = (scope = document, only = "") =>
  !hasUnsaved(scope, only) || confirm("Discard your unsaved changes?");
