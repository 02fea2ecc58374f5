// A space's own settings: its name, mail, file storage, log, batches and limits.

import { button, card, pageHead } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { input, inputs, optional, whole } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";
import { toast } from "../ui/notices.js";
import { bucketInputs, readSettings, secret, secretRemover } from "./settings-form.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {Record<string, Spec[]>} */
const SECTIONS = {
  meta: [
    { key: "meta.appName", label: "Name" },
    { key: "meta.appURL", label: "URL" },
  ],
  sender: [
    { key: "meta.senderName", label: "Sender’s name" },
    { key: "meta.senderAddress", label: "Sender’s address" },
  ],
  smtp: [
    { key: "smtp.host", label: "Host" },
    whole("smtp.port", "Port"),
    { key: "smtp.username", label: "Username" },
    secret("smtp.password", "Password"),
    { key: "smtp.tls", label: "TLS from the start", kind: "check", hint: "As on port 465." },
  ],
  logs: [
    {
      key: "logs.minLevel",
      label: "Keep",
      kind: "number",
      choices: { 0: "Every request", 4: "Failed and slow requests", 8: "Failures" },
    },
    { ...whole("logs.maxDays", "Days to keep"), hint: "0 turns the log off." },
  ],
  logged: [
    { key: "logs.logIP", label: "Keep addresses", kind: "check" },
    { key: "logs.logAuthId", label: "Keep callers’ ids", kind: "check" },
  ],
  batch: [whole("batch.maxRequests", "Most requests"), whole("batch.timeout", "Seconds allowed")],
  rateLimit: [
    { key: "label", label: "Path or action", props: { required: true, placeholder: "*:auth" } },
    {
      key: "audience",
      label: "Callers",
      choices: { "": "All", "@guest": "Guests", "@auth": "Signed in" },
    },
    whole("maxRequests", "Most requests"),
    whole("duration", "In seconds"),
  ],
};

/** @type {Spec} */
const SUPERUSER_IPS = {
  key: "superuserIPs",
  label: "Addresses and networks",
  kind: "networks",
  hint: "From any other, superusers and keys are refused. The admin key works from anywhere.",
  props: { placeholder: "Any" },
};

const TEMPLATES = {
  verification: "Verification",
  "password-reset": "Password reset",
  "email-change": "Email change",
  otp: "Mailed code",
  "login-alert": "New-device alert",
};

/** @param {Space} space */
export async function settingsScreen(space) {
  const { draft, editor } = await readSettings(space);
  const rules = listEditor(/** @type {Json[]} */ (draft.rateLimits.rules), {
    noun: "limit",
    create: () => ({ label: "", audience: "", maxRequests: 10, duration: 1 }),
    row: (rule, index) => inputs(rule, SECTIONS.rateLimit, `rateLimits.rules.${index}.`),
  });
  const cards = editor(
    card(
      "Application",
      "How the space names itself in mail.",
      inputs(draft, SECTIONS.meta),
      inputs(draft, SECTIONS.sender),
    ),
    card(
      "Mail",
      "Without a server of its own, the space uses the installation’s.",
      optional(
        draft,
        "smtp.enabled",
        "Use an SMTP server of this space’s own",
        inputs(draft, SECTIONS.smtp),
      ),
      draft.smtp.host && secretRemover(draft.smtp, "password", "smtp.password"),
      h("div", {}, button("Send a test…", { onclick: () => testMail(space) })),
    ),
    card(
      "File storage",
      "Without a bucket of its own, the space uses the installation’s storage.",
      bucketInputs(space, draft.s3, "s3.", "storage"),
    ),
    card("Log", null, inputs(draft, SECTIONS.logs), inputs(draft, SECTIONS.logged)),
    card(
      "Batches",
      "Several writes in one transaction.",
      optional(draft, "batch.enabled", "Allow batches", inputs(draft, SECTIONS.batch)),
    ),
    card(
      "Rate limits",
      "For each caller, within the operator’s limit.",
      optional(draft, "rateLimits.enabled", "Limit callers", rules),
    ),
    card("Superusers", null, input(draft, SUPERUSER_IPS)),
  );
  return h("div", "page", pageHead("Settings"), cards);
}

/** @param {Space} space */
function testMail(space) {
  const body = { email: "", template: "verification", collection: "_superusers" };
  const accounts = space.collections.filter(({ type }) => type === "auth");
  openDialog("Send a test", (close) => {
    const submit = async () => {
      const { headers } = await space.send("POST", "/api/settings/test/email", { body });
      close();
      const via = headers.get("Postern-Mail-Via");
      toast(destination(space, via, body.email), { long: true, bad: via === "folder" });
    };
    const [hint, props] = ["The saved settings are used.", { type: "email", required: true }];
    return form(
      { label: "Send", submit, disposable: true },
      input(body, { key: "email", label: "To", hint, props }),
      inputs(body, [
        { key: "template", label: "Template", choices: TEMPLATES },
        {
          key: "collection",
          label: "Of",
          choices: Object.fromEntries(accounts.map(({ name }) => [name, name])),
        },
      ]),
    );
  });
}

/**
 * @param {Space} space
 * @param {string | null} via
 * @param {string} email
 */
function destination(space, via, email) {
  if (via === "space") return `This space’s mail server has taken the mail to ${email}.`;
  if (via === "installation")
    return `The mail to ${email} is queued for the installation’s server.`;
  return `No mail server is set, so nothing was sent. The mail is a file in mail/${space.path}, in the gateway’s data folder.`;
}
