// What can be done with a collection, or with a field, of each kind.

/** @import { Collection, Field } from "../api/types.js" */
/** @import { IconName } from "../ui/icons.js" */

const LABELS = { base: "Table", auth: "Accounts", view: "View" };

/**
 * @param {Collection} collection
 * @returns {{ icon: IconName, label: string }}
 */
export function kindOf({ type, attached }) {
  if (!attached) return { icon: type, label: LABELS[type] };
  return { icon: "attached", label: `Attached ${LABELS[type].toLowerCase()}` };
}

/** @param {Field} field */
export const isMultiple = ({ maxSelect = 1 }) => maxSelect > 1;

/** @param {Field} field Whether it is a select that takes any texts, as a member's roles do. */
export const isFreeList = ({ type, system, values }) =>
  type === "select" && Boolean(system) && !values?.length;

/** @param {Field} field Whether the API never gives its value. */
export const isSecret = ({ type, name, system, hidden }) =>
  type === "password" || (Boolean(system && hidden) && name === "tokenKey");

/**
 * The value of a single or a multiple field, as a list.
 * @param {any} value
 * @returns {any[]}
 */
export const listOf = (value) => (value == null || value === "" ? [] : [value].flat());
