// Mail: `MailerMessage`, the mail client, `$mails` and the mailer hooks. All of it goes to the outbox.

import { $app } from "./app.js";
import { toText } from "./cast.js";
import { Event, trigger } from "./event.js";
import { contentOf } from "./file.js";
import { call, entry } from "./host.js";
import { handlersOf } from "./registry.js";

/** @import { Record } from "./record.js" */

/** @typedef {{name?: string, address?: string}} Contact */

class MailerMessage {
  /** @type {Contact} */
  from = { name: "", address: "" };
  /** @type {Contact[]} */
  to = [];
  /** @type {Contact[]} */
  cc = [];
  /** @type {Contact[]} */
  bcc = [];
  subject = "";
  html = "";
  text = "";
  /** @type {{[name: string]: string}} */
  headers = {};
  /** @type {{[name: string]: unknown}} */
  attachments = {};
  /** @type {{[name: string]: unknown}} */
  inlineAttachments = {};

  /** @param {Partial<MailerMessage>} [fields] */
  constructor(fields) {
    Object.assign(this, fields);
  }
}

/** `ScriptMail` in the engine is its other side. @param {Partial<MailerMessage>} message */
function describe({
  from,
  to,
  cc,
  bcc,
  subject,
  html,
  text,
  headers,
  attachments,
  inlineAttachments,
}) {
  const contact = (/** @type {Contact | undefined} */ it) => ({
    name: toText(it?.name),
    address: toText(it?.address),
  });
  const files = (/** @type {object | undefined} */ all, /** @type {boolean} */ inline) =>
    Object.entries(all ?? {}).map(([name, data]) => ({ name, content: contentOf(data), inline }));
  const mail = {
    from: contact(from),
    to: Array.from(to ?? [], contact),
    cc: Array.from(cc ?? [], contact),
    bcc: Array.from(bcc ?? [], contact),
    subject: toText(subject),
    html: toText(html),
    text: toText(text),
    headers: Object.fromEntries(
      Object.entries(headers ?? {}).map(([name, value]) => [name, toText(value)]),
    ),
  };
  return { mail, files: [...files(attachments, false), ...files(inlineAttachments, true)] };
}

/**
 * A mail client that runs `onMailerSend`, and then hands the mail to `deliver`.
 *
 * @param {(mail: object) => unknown} deliver
 */
function client(deliver) {
  const mailer = {
    send: (/** @type {MailerMessage} */ message) => void deliver(describe(message)),
  };
  return {
    /** @param {Partial<MailerMessage>} fields */
    send(fields) {
      const message = fields instanceof MailerMessage ? fields : new MailerMessage(fields);
      const event = Object.assign(new Event(), { app: $app, mailer, message });
      trigger(event, handlersOf("onMailerSend"), () => event.mailer.send(event.message));
    },
  };
}

/** Runs the hooks of a mail that the gateway sends, and returns the mails to send in its place. */
export const interceptMail = entry(({ mail, occasion }) => {
  /** @type {object[]} */
  const mails = [];
  const [mailer, message] = [
    client((it) => mails.push(it)),
    new MailerMessage({ ...mail, attachments: {} }),
  ];
  const [record] = occasion ? $app.findRecordsByIds(occasion.collection, [occasion.record]) : [];
  const event = Object.assign(new Event(), {
    app: $app,
    mailer,
    message,
    record,
    meta: occasion?.meta,
  });
  trigger(event, record ? handlersOf(occasion.hook, record.collection()) : [], () =>
    event.mailer.send(event.message),
  );
  return mails;
});

/** @param {Record} record @param {unknown} mail */
function mailAccount(record, mail) {
  call("mailAccount", { account: { collection: record.collection().id, id: record.id }, mail });
}

/** @type {{[name: string]: (app: unknown, record: Record, ...texts: string[]) => void}} */
const $mails = {
  sendRecordVerification: (_, record) => mailAccount(record, "verification"),
  sendRecordPasswordReset: (_, record) => mailAccount(record, "passwordReset"),
  sendRecordChangeEmail: (_, record, email) => mailAccount(record, { emailChange: toText(email) }),
  sendRecordOTP: (_, record, id, code) =>
    mailAccount(record, { otp: { id: toText(id), code: toText(code) } }),
  sendRecordAuthAlert: (_, record, info) => mailAccount(record, { authAlert: toText(info) }),
};

export const globals = { $mails, MailerMessage };
export const appMethods = { newMailClient: () => client((mail) => call("sendMail", mail)) };
