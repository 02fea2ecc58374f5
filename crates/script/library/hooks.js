// The functions that register hooks, and the handlers that they leave for each moment of a save.

import { GoError, failure, placeOf, standIn } from "./errors.js";
import { call } from "./host.js";
import { handlersOf, registrar } from "./registry.js";

/** @import { Collection } from "./collection.js" */
/** @import { Handler } from "./event.js" */

/** @typedef {"Create" | "Update" | "Delete"} Action */

const MAX_DEPTH = 16;
let depth = 0;

const ACTIONS = ["Create", "Update", "Delete"];

/** What follows `onRecord` or `onModel` in the names of the hooks around a save. */
const MOMENTS = [
  "Validate",
  ...ACTIONS.flatMap((it) => [it, `${it}Execute`, `After${it}Success`, `After${it}Error`]),
];

const REQUESTS = [
  ...ACTIONS,
  ...[
    "View",
    "sList",
    "Auth",
    "AuthRefresh",
    "AuthWithPassword",
    "AuthWithOAuth2",
    "AuthWithOTP",
    "RequestOTP",
  ],
  ...["Verification", "PasswordReset", "EmailChange"].flatMap((it) => [
    `Request${it}`,
    `Confirm${it}`,
  ]),
];

const FIRED = [
  ...MOMENTS.flatMap((it) => [`onRecord${it}`, `onModel${it}`]),
  ...REQUESTS.map((it) => `onRecord${it}Request`),
  ...["AuthAlert", "PasswordReset", "Verification", "EmailChange", "OTP"].map(
    (it) => `onMailerRecord${it}Send`,
  ),
  "onMailerSend",
  "onRecordEnrich",
];

/** They never run, and could guard only what superusers do. So a file that has one still loads. */
const IDLE = [
  ...MOMENTS.map((it) => `onCollection${it}`),
  ...[...ACTIONS, "View", "sList", "sImport"].map((it) => `onCollection${it}Request`),
  ...["onSettingsListRequest", "onSettingsUpdateRequest", "onSettingsReload"],
  ...["onBackupCreate", "onBackupRestore", "onTerminate"],
];

/**
 * They never run, and could be all that keeps a client out. So a file that has one does not load.
 */
const REFUSED = [
  ...["onRealtimeConnectRequest", "onRealtimeSubscribeRequest", "onRealtimeMessageSend"],
  ...["onFileDownloadRequest", "onFileTokenRequest", "onBatchRequest"],
];

/** @param {string} name */
const refuser = (name) => () => {
  throw failure(`${name} is not served by Postern, and what it guards would be left open`);
};

export const globals = Object.fromEntries([
  ...FIRED.map((name) => [name, registrar(name)]),
  ...IDLE.map((name) => [name, standIn(registrar(name))]),
  ...REFUSED.map((name) => [name, standIn(refuser(name))]),
]);

/**
 * The handlers of one moment of a save, such as `CreateExecute`.
 *
 * @param {string} moment
 * @param {Collection} collection
 */
export function modelHandlers(moment, collection) {
  return handlersOf(`onRecord${moment}`, collection).concat(
    handlersOf(`onModel${moment}`, collection),
  );
}

/** @type {WeakMap<Handler, boolean>} */
const verdicts = new WeakMap();

/**
 * Whether a handler has nothing left to do after `e.next()`. It then can neither see how the write
 * went nor fail it, so the write needs no transaction. When in doubt, the answer is no.
 *
 * @param {Handler} handler
 */
export function endsWithNext(handler) {
  let verdict = verdicts.get(handler);
  if (verdict === undefined) {
    const source = String(handler);
    const rest = source.replace(/\.next\(\)(?:[\s;}]|\/\/.*\n)*$/, "");
    // A `return` may belong to an inner function, unless there is none.
    const returned =
      source.match(/=>|\bfunction\b/g)?.length === 1
        ? rest.replace(/\breturn \w+\.next\(\)(?=\s*[;}]|\r?\n\s*[\w/])/g, "")
        : rest;
    verdict = returned !== source && !/\b(next|try)\b/.test(returned) && !mayPassEventOn(source);
    verdicts.set(handler, verdict);
  }
  return verdict;
}

/** Another function that is given the event could call `next`. @param {string} source */
function mayPassEventOn(source) {
  const event = /^(?:async\s*)?(?:function\b[^(]*)?\(?\s*(\w+)\s*(?:\)|=>)/.exec(source)?.[1];
  const bareUses = new RegExp(`(?<![\\w$])${event}(?![\\w$]|\\s*\\.)`, "g");
  return source.match(bareUses)?.length !== 1 || /\b(arguments|requestEvent)\b/.test(source);
}

/** Logs an error that will not reach the host as the end of its run. @param {unknown} error */
export function report(error) {
  const message = String(error).toWellFormed();
  call("log", { level: "error", message, data: { ...placeOf(error), type: "hook" } });
}

/**
 * Runs work that may set off hooks, and so ends a hook that keeps setting off itself.
 *
 * @param {() => void} work
 */
export function nested(work) {
  if (depth >= MAX_DEPTH) {
    const message = `hooks are nested more than ${MAX_DEPTH} deep`;
    throw new GoError({ kind: "failure", status: 500, message });
  }
  depth++;
  try {
    work();
  } finally {
    depth--;
  }
}
