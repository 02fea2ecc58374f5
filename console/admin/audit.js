// The audit log: who has asked the admin API for what.

import { admin } from "../api/admin.js";
import { card, statusBadge } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { growingList, table } from "../ui/table.js";

/** @import { Json } from "../api/types.js" */
/** @import { TableColumn } from "../ui/table.js" */

/** @type {TableColumn<Json>[]} */
const COLUMNS = [
  { title: "Time", cell: ({ at }) => moment(at) },
  { title: "Status", cell: ({ status }) => statusBadge(status) },
  {
    title: "By",
    cell: ({ actor }) => [actor.type, actor.name, actor.address].filter(Boolean).join(" "),
  },
  {
    title: "Request",
    class: "whole",
    cell: ({ method, path }) => h("code", {}, `${method} ${path.replace("/admin/v1", "")}`),
  },
  { title: "Fields", class: "whole", cell: ({ fields }) => fields.join(", ") },
];

/** @param {string} [scope] */
export async function auditCard(scope) {
  const list = growingList(
    (after) => admin.list("audit", { scope, after, limit: 20 }),
    (entries) =>
      entries.length > 0 ? table("Audit log", COLUMNS, entries) : h("p", "hint", "Nothing yet."),
  );
  await list.load();
  return card(
    "Audit log",
    "Every admin request that could change something, newest first.",
    list.element,
  );
}
