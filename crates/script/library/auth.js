// Accounts: their tokens and passwords, and the hooks of signing in.

import { $app } from "./app.js";
import { toText } from "./cast.js";
import { collectionOf } from "./collection.js";
import { enrichFor } from "./enrich.js";
import { failure } from "./errors.js";
import { trigger } from "./event.js";
import { report } from "./hooks.js";
import { call, entry } from "./host.js";
import { changesOf, markWritten, recordFrom } from "./record.js";
import { handlersOf } from "./registry.js";
import { RequestEvent } from "./request-event.js";
import { RequestInfo, authToward } from "./request.js";
import { $security } from "./security.js";

/** @import { Record } from "./record.js" */

/** @typedef {{record: Record, token: string, authMethod: string, meta: unknown}} Grant */

const TOKEN_KEY_LENGTH = 50;
const RANDOM_PASSWORD_LENGTH = 30;
/** Go counts a duration in nanoseconds. */
const SECOND = 1e9;

/** @param {Record} record */
const accountOf = (record) => ({ collection: record.collection().id, id: record.id });

/** @param {Record} record @param {unknown} kind @returns {string} */
const token = (record, kind) => call("newToken", { account: accountOf(record), kind });

/** @type {ThisType<Record> & {[name: string]: (...args: any[]) => unknown}} */
export const recordMethods = {
  newAuthToken() {
    return token(this, "auth");
  },
  newStaticAuthToken(duration = 0) {
    return token(this, { static: Math.ceil(Math.max(Number(duration), 0) / SECOND) || null });
  },
  newVerificationToken() {
    return token(this, "verification");
  },
  newPasswordResetToken() {
    return token(this, "passwordReset");
  },
  newEmailChangeToken(email) {
    return token(this, { emailChange: toText(email) });
  },
  newFileToken() {
    return token(this, "file");
  },
  refreshTokenKey() {
    this.set("tokenKey", $security.randomString(TOKEN_KEY_LENGTH));
  },

  setRandomPassword() {
    const password = $security.randomString(RANDOM_PASSWORD_LENGTH);
    this.setPassword(password);
    return password;
  },

  validatePassword(password) {
    const unsaved = this.getString("password");
    if (unsaved || this.isNew()) return unsaved !== "" && unsaved === password;
    return call("checkPassword", { account: accountOf(this), password: toText(password) });
  },
};

export const appMethods = {
  /** @param {unknown} text @param {...string} kinds */
  findAuthRecordByToken(text, ...kinds) {
    const owner = call("tokenOwner", { token: toText(text), kinds });
    if (!owner) throw failure("the token is invalid, expired or of another type");
    return $app.findRecordById(owner.collection, owner.id);
  },
};

/**
 * Runs `onRecordAuthRequest`, and writes the reply to a sign-in.
 *
 * @param {RequestEvent} request @param {Grant} grant
 * @param {() => string | null} finish Gives an `mfaId` if the account must pass a second method.
 */
function respond(request, grant, finish) {
  const event = Object.assign(request, grant, { collection: grant.record.collection() });
  trigger(event, handlersOf("onRecordAuthRequest", event.collection), () => {
    if (event.written()) return;
    event.response.header().set("Cache-Control", "no-store");
    const mfaId = finish();
    if (mfaId) return event.json(401, { mfaId });
    const { record, token, meta } = event;
    enrichFor([record], new RequestInfo({ ...event.requestInfo(), auth: record }), []);
    event.json(
      200,
      meta === null || meta === undefined ? { record, token } : { meta, record, token },
    );
  });
}

export const apisMethods = {
  /**
   * @param {RequestEvent} event
   * @param {Record} record
   * @param {unknown} [method]
   * @param {unknown} [meta]
   */
  recordAuthResponse(event, record, method, meta) {
    const { query, body, headers } = /** @type {{query: any, body: any, headers: object}} */ (
      event.requestInfo()
    );
    const [authMethod, mfaId] = [toText(method), toText(query.mfaId || body.mfaId) || null];
    const signIn = {
      account: accountOf(record),
      method: authMethod,
      mfaId,
      address: event.realIP(),
      query: Object.entries(query),
      headers,
    };
    const grant = { record, token: call("beginSignIn", signIn), authMethod, meta };
    // The hooks of the project's accounts must not trust a caller whom only a space vouches for.
    const caller = event.auth;
    const seen = (event.auth = authToward(caller, record.collection()));
    try {
      respond(event, grant, () => call("finishSignIn", signIn));
    } finally {
      if (event.auth === seen) event.auth = caller;
    }
  },
};

/**
 * A reply that has been written stands, even if a hook fails afterwards.
 *
 * @param {() => boolean} isAnswered
 * @param {() => void} run
 */
function untilAnswered(isAnswered, run) {
  try {
    run();
  } catch (error) {
    if (!isAnswered()) throw error;
    report(error);
  }
}

/**
 * PocketBase saves the record when it confirms a token, with whatever a hook has set on it.
 *
 * @param {Record} record
 */
function saveChanges(record) {
  const stored = $app.findRecordById(record.collection(), record.id);
  const { values } = changesOf(record);
  if (Object.keys(values).length > 0) {
    stored.load(values);
    $app.save(stored);
  }
  markWritten(record, call("record", accountOf(record)));
}

/**
 * Runs a hook around a step of a sign-in flow. `e.next()` tells the gateway what the hook has
 * changed.
 */
export const aroundSignIn = entry(({ hook, request, collection: id, record: row, fields }) => {
  const [collection, record] = [collectionOf(id), row && recordFrom(row)];
  /** @type {any} */
  const event = new RequestEvent(request, { ...fields, collection, record });
  if (hook === "onRecordAuthRequest") {
    untilAnswered(
      () => event.written(),
      () => respond(event, { ...fields, record }, () => call("next", {})),
    );
    return { reply: event.response };
  }
  let hasPassed = false;
  const next = () => {
    const changed = Object.fromEntries(Object.keys(fields).map((key) => [key, event[key]]));
    call("next", { record: event.record?.id ?? null, fields: changed });
    if (hook.includes("Confirm")) saveChanges(event.record);
    hasPassed = true;
  };
  untilAnswered(
    () => hasPassed || event.written(),
    () => trigger(event, handlersOf(hook, collection), next),
  );
  return { reply: hasPassed ? null : event.response };
});
