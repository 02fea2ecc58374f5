// The schemas that a space attaches, with their database roles and tenant columns.

import { folded } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { inputs, limit } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";

/** @import { Json } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {(key: string, label: string, placeholder: string) => Spec} */
const name = (key, label, placeholder) => ({ key, label, blank: null, props: { placeholder } });

/** @type {Spec[]} */
const ATTACHMENT = [
  { key: "schema", label: "Schema", props: { required: true } },
  name("as", "Served as", "Its own name"),
  limit("cacheTtl", "Seconds to cache", "0"),
  {
    key: "rowSecurity",
    label: "Row-level security",
    blank: null,
    choices: { "": "Locks its tables", bypass: "Is bypassed" },
  },
  {
    key: "watch",
    label: "Watch",
    kind: "check",
    hint: "Adds triggers, for the cache and realtime.",
  },
];

/** @type {Spec[][]} */
const ROLES = [
  [
    name("roles.guest", "Role of guests", "None"),
    name("roles.user", "Role of users", "That of guests"),
    name("roles.admin", "Role of superusers", "That of users"),
  ],
  [
    { key: "roles.allow", label: "Roles that a token may name", kind: "list" },
    name("roles.claim", "Claim that names one", "role"),
    name("roles.preRequest", "Function that runs first", "None"),
  ],
];

/** @type {Spec[]} */
const TENANT = [
  name("tenant.column", "Tenant column", "None"),
  name("tenant.value", "This space’s value", "acme"),
  { key: "tenant.common", label: "Common tables and functions", kind: "list" },
];

/** @param {Json[]} attach */
export const attachmentList = (attach) =>
  listEditor(attach, {
    noun: "schema",
    create: () => ({ schema: "" }),
    row: (item, index) => {
      const path = `attach.${index}.`;
      const about = h(
        "p",
        "hint",
        "With any of these, grants and policies decide what a caller can do.",
      );
      const roles = folded(
        "Database roles",
        about,
        ROLES.map((specs) => inputs(item, specs, path)),
      );
      const tenant = folded("Shared tables", inputs(item, TENANT, path));
      [roles.open, tenant.open] = [Boolean(item.roles), Boolean(item.tenant)];
      return [inputs(item, ATTACHMENT, path), roles, tenant];
    },
  });

/** @param {Json} item A group in which nothing is filled in is taken off. */
export function submittedAttachment(item) {
  const emptied = ["roles", "tenant"].filter(
    (key) =>
      item[key] &&
      Object.values(item[key])
        .flat()
        .every((value) => value == null),
  );
  return { ...item, ...Object.fromEntries(emptied.map((key) => [key, null])) };
}

/**
 * What a change of the attachments takes away, if anything.
 * @param {Json[]} before
 * @param {Json[]} after
 */
export const losses = (before, after) =>
  before.flatMap(({ schema, roles, tenant }) => {
    const now = after.find((it) => it.schema === schema);
    if (!now)
      return `${schema} is detached. Its tables stay in the database, and their rules are kept.`;
    const lost = (roles && !now.roles && "roles") || (tenant && !now.tenant && "tenant column");
    return lost ? `${schema} loses its ${lost}, which locks all its tables and functions.` : [];
  });
