// What a space has used against its quota, and whether it is suspended.

import { admin } from "../api/admin.js";
import { isOperator } from "../api/session.js";
import { badge, button, card } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { bytes, count, moment } from "../ui/format.js";
import { input } from "../ui/inputs.js";
import { notice } from "../ui/notices.js";
import { go } from "../ui/router.js";

/** @import { Space } from "../api/space.js" */
/** @import { Profile, Usage } from "../api/types.js" */

/** @type {[import("../api/types.js").Count, string, (amount: number) => string][]} */
const FIGURES = [
  ["requests", "Requests", count],
  ["errors", "Errors", count],
  ["refused", "Refused", count],
  ["bytesSent", "Sent", bytes],
  ["rowsRead", "Rows read", count],
  ["rowsWritten", "Rows written", count],
  ["storedRows", "Rows stored", count],
  ["storedBytes", "Stored", bytes],
];

/** @param {Usage} usage */
export function usageCard(usage) {
  const figures = FIGURES.filter(([key]) => key in usage).map(([key, label, show]) => {
    const [amount, most] = [usage[key], usage.quota[key]];
    const bound = most !== undefined && [
      h("span", "hint", `of ${show(most)}`),
      amount >= most && badge("Reached", "bad"),
    ];
    const value = h("dd", "row", h("strong", {}, show(amount)), bound);
    return h("div", {}, h("dt", "hint", label), value);
  });
  const stored = "storedRows" in usage ? ", and what is stored now" : "";
  const description = `On all nodes in ${usage.month} (UTC)${stored}.`;
  return card("Usage", description, h("dl", "figures", figures));
}

/** @param {NonNullable<Profile["suspended"]>} suspension */
const mayResume = ({ by }) => by === "key" || isOperator();

/**
 * Why a space refuses requests, and what whoever is signed in can do about it.
 * @param {Space} space
 * @param {Profile | false} profile
 * @param {Usage | false} usage
 */
export function refusalNotice({ refusal }, profile, usage) {
  if (profile && profile.suspended) {
    const { by, since, reason } = profile.suspended;
    const state = `Suspended by ${by === "key" ? "a key" : "the operator"} since ${moment(since)}.`;
    const advice = mayResume(profile.suspended)
      ? "You can resume it in Space options."
      : "This key can read its options and its usage. Only the operator can resume it.";
    return notice("warn", h("p", {}, state, " ", reason), h("p", {}, advice));
  }
  const reached = FIGURES.filter(([key]) => usage && usage[key] >= (usage.quota[key] ?? Infinity));
  const state =
    reached.length > 0 && `A quota is reached: ${reached.map((it) => it[1]).join(", ")}.`;
  if (!refusal && !state) return null;
  const advice =
    "A key can still read usage, and change, suspend or delete the space. " +
    "Only the operator can raise a limit.";
  return notice(
    "warn",
    h("p", {}, refusal?.message ?? state),
    profile && !isOperator() && h("p", {}, advice),
  );
}

/**
 * @param {string} path
 * @param {Profile} profile
 */
export function suspensionButton(path, { suspended }) {
  return suspended
    ? mayResume(suspended) &&
        button("Resume", { onclick: () => admin.resume(path).then(() => go()) })
    : button("Suspend…", { onclick: () => askToSuspend(path) });
}

/** @param {string} path */
function askToSuspend(path) {
  const draft = { reason: "" };
  const submit = async () => {
    await admin.suspend(path, draft.reason || null);
    dialog.close();
    go();
  };
  const dialog = openDialog("Suspend this space?", () =>
    form(
      { label: "Suspend space", kind: "danger", submit },
      h("p", {}, "Its requests are refused and its streams end until it is resumed."),
      input(draft, { key: "reason", label: "Reason", hint: "Optional. Its callers are told it." }),
    ),
  );
}
