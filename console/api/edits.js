// Sends a form's edits without undoing anyone else's.

import { isRefusal } from "./error.js";
import { request } from "./http.js";
import { isSame } from "./json.js";

/** @import { Options } from "./http.js" */
/** @import { Json } from "./types.js" */

/**
 * Gives the body that makes the same edits to the present version, or nothing if they clash.
 * @typedef {(body: Json, loaded: Json, present: Json) => Json | undefined} Rebase
 */

/** No reply shows these, so there is no telling whether someone else has changed one. */
const SECRETS = ["password", "secret", "clientSecret"];

/**
 * One tag covers the whole subject, so the gateway also refuses edits that clash with nothing.
 * Those are sent once more, on the new tag.
 * @param {string} method
 * @param {string} path A `GET` of it reads the subject.
 * @param {Options & { body: Json, basedOn: Json }} options
 * @param {Rebase} rebase
 */
export async function sendEdits(method, path, options, rebase = unlessClashing) {
  try {
    return await request(method, path, options);
  } catch (error) {
    if (!isRefusal(error, 412)) throw error;
    const present = await request("GET", path, { exact: options.exact });
    const isReplaced = idOf(present) !== idOf(options.basedOn);
    const body = !isReplaced && rebase(options.body, options.basedOn, present);
    if (!body) throw error;
    return request(method, path, { ...options, body, basedOn: present });
  }
}

/** @param {Json} subject A collection or a space may have given its name to another. */
const idOf = (subject) => subject.id ?? subject.space?.id;

/**
 * Whether someone has changed a key that `body` writes. A key's value counts as one whole.
 * @param {Json} body
 * @param {Json} loaded
 * @param {Json} present
 */
export const clashes = (body, loaded, present) =>
  Object.keys(body).some((key) => !isSame(loaded[key], present[key]));

/** @type {Rebase} */
const unlessClashing = (body, loaded, present) =>
  clashes(body, loaded, present) || setsSecret(body) ? undefined : body;

/** @type {(value: unknown) => boolean} */
const setsSecret = (value) =>
  typeof value === "object" &&
  Object.entries(value ?? {}).some(([key, inner]) =>
    SECRETS.includes(key) ? inner !== undefined : setsSecret(inner),
  );
