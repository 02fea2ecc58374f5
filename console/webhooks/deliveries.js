// What a webhook has sent, and sending it again.

import { url } from "../api/http.js";
import { pretty } from "../api/json.js";
import { badge, card, copyable, facts, iconButton, segments, statusBadge } from "../ui/controls.js";
import { expectDialog, openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { moment } from "../ui/format.js";
import { toast } from "../ui/notices.js";
import { pagedList, table } from "../ui/table.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json } from "../api/types.js" */
/** @import { TableColumn } from "../ui/table.js" */

const STATUSES = { all: "All", pending: "Pending", failed: "Failed" };

/** @type {Record<string, "good" | "warn" | "bad">} */
const TONES = { delivered: "good", pending: "warn", failed: "bad" };

/** @type {TableColumn<Json>[]} */
const COLUMNS = [
  { title: "Time", cell: ({ created }) => moment(created) },
  { title: "Type", cell: ({ type }) => h("code", {}, type) },
  { title: "Status", cell: ({ status }) => badge(status, TONES[status]) },
  { title: "Reply", cell: ({ response }) => statusBadge(response) },
  { title: "Attempts", cell: ({ attempts }) => attempts },
];

/**
 * @param {Space} space
 * @param {string} webhook Its path.
 */
export async function deliveriesCard(space, webhook) {
  let filter = "";
  /** @type {(delivery: Json) => unknown} */
  const open = ({ id }) => openDelivery(space, webhook + url`/deliveries/${id}`, list.load);
  const list = pagedList(
    "delivery",
    (page) =>
      space.request("GET", `${webhook}/deliveries`, { query: { page, perPage: 20, filter } }),
    (/** @type {Json[]} */ items) =>
      items.length > 0 ? table("Deliveries", COLUMNS, items, open) : h("p", "hint", "None."),
  );
  await list.load();
  const narrow = segments("Show", STATUSES, "all", (status) => {
    filter = status === "all" ? "" : `status = "${status}"`;
    list.load(1);
  });
  const toolbar = h(
    "div",
    "row spread",
    narrow,
    iconButton("refresh", "Reload", () => list.load()),
  );
  return card("Deliveries", "Finished ones are kept for seven days.", toolbar, list.element);
}

/**
 * @param {Space} space
 * @param {string} path
 * @param {() => unknown} changed
 */
async function openDelivery(space, path, changed) {
  const isWanted = expectDialog();
  const delivery = await space.request("GET", path, { exact: true });
  if (!isWanted()) return;
  const { id, status, attempted, due, error, payload } = delivery;
  const submit = async () => {
    await space.request("POST", `${path}/resend`);
    dialog.close();
    await changed();
    toast("It is queued again");
  };
  const content = form(
    { label: "Send again", submit },
    facts([
      ["Id", id],
      ["Status", badge(status, TONES[status])],
      ["Last attempt", attempted && moment(attempted)],
      ["Next attempt", due && moment(due)],
      ["Error", error],
    ]),
    copyable(pretty(payload), "the payload"),
  );
  const dialog = openDialog(delivery.type, () => content, "drawer");
}
