// Sends a request to the gateway that served the console.

import { ApiError } from "./error.js";
import { parse, parseExact } from "./json.js";
import { session } from "./session.js";

/** The gateway's address, with any path that a proxy puts it under. */
export const GATEWAY = new URL("../..", import.meta.url).href.replace(/\/$/, "");

/** Changing a large table may take ten minutes, and copying a whole one two hours. */
const TIMEOUT_MS = { read: 60_000, write: 660_000, bulk: 7_200_000 };

const NO_ANSWER = "The gateway did not answer. Check that it is running, and try again.";

/**
 * The `ETag` that came with each reply that had one.
 * @type {WeakMap<object, string>}
 */
const tags = new WeakMap();

/** @typedef {Record<string, string | number | string[] | undefined>} Query */

/**
 * @typedef {object} Options
 * @property {Query} [query] Empty values are left out, and a list repeats its name.
 * @property {unknown} [body] A value, the text of one as JSON, or a `FormData`.
 * @property {Record<string, string>} [headers]
 * @property {string} [token] Takes the place of the session's. An empty one is no credential.
 * @property {object} [basedOn] An earlier reply. The write is refused if its subject has changed.
 * @property {boolean} [onlyNew] The write is refused if its subject exists.
 * @property {boolean} [exact] The reply's numbers keep their digits, as `12.50` does.
 * @property {boolean} [bulk] The request copies a whole table or space.
 */

/**
 * If the session has ended, the user is asked to sign in again, and the request is then repeated.
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 */
export async function send(method, path, options = {}) {
  let response = await attempt(method, path, options);
  const isDenied = options.token === undefined && [401, 403].includes(response.status);
  if (isDenied && (await hasSessionEnded())) {
    await session.renew();
    response = await attempt(method, path, options);
  }
  if (response.ok) return response;
  throw new ApiError(response.status, await response.json().catch(() => ({})));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 */
function attempt(method, path, { query = {}, body, token, basedOn, onlyNew, bulk, ...rest }) {
  const headers = new Headers({ "Cache-Control": "no-cache", ...rest.headers });
  const credential = token ?? session.get()?.token;
  if (credential) headers.set("Authorization", `Bearer ${credential}`);
  // Without a tag the header matches nothing, so a write is never made blind.
  if (basedOn) headers.set("If-Match", tags.get(basedOn) ?? '""');
  if (onlyNew) headers.set("If-None-Match", "*");
  const isForm = body instanceof FormData;
  if (body && !isForm) headers.set("Content-Type", "application/json");

  return fetch(GATEWAY + path + queryString(query), {
    method,
    headers,
    body: isForm || typeof body === "string" ? body : JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(TIMEOUT_MS[bulk ? "bulk" : method === "GET" ? "read" : "write"]),
  }).catch(() => {
    throw new Error(NO_ANSWER);
  });
}

/**
 * A denial does not tell: PocketBase's routes take an old token for a guest, and a valid key is
 * denied outside its scope. So this asks a route that judges nothing but the credential.
 */
async function hasSessionEnded() {
  const signedIn = session.get();
  if (!signedIn) return false;
  const { space } = signedIn;
  const path = space ? `/t/${encodeSpace(space)}/api/settings` : "/admin/v1/keys?limit=1";
  return (await attempt("GET", path, {})).status === 401;
}

/**
 * As {@link send}, for a reply of JSON or of nothing.
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 */
export async function request(method, path, options) {
  const response = await send(method, path, options);
  const [text, tag] = [await response.text(), response.headers.get("ETag")];
  const reply = text ? (options?.exact ? parseExact : parse)(text) : null;
  if (reply && tag) tags.set(reply, tag);
  return reply;
}

/**
 * Posts a file. `fetch` cannot tell how much of a body has been sent.
 * @param {string} path
 * @param {Blob | FormData} body
 * @param {(fraction: number) => void} onprogress
 */
export async function upload(path, body, onprogress) {
  const xhr = new XMLHttpRequest();
  await new Promise((resolve) => {
    xhr.open("POST", GATEWAY + path);
    xhr.setRequestHeader("Authorization", `Bearer ${session.get()?.token}`);
    xhr.timeout = TIMEOUT_MS.bulk;
    xhr.upload.addEventListener("progress", ({ loaded, total }) => onprogress(loaded / total || 0));
    xhr.addEventListener("loadend", resolve);
    xhr.send(body);
  });
  if (xhr.status === 0) throw new Error(NO_ANSWER);
  const isJson = xhr.getResponseHeader("Content-Type")?.includes("json");
  const reply = isJson ? parseExact(xhr.responseText) : {};
  if (xhr.status >= 400) throw new ApiError(xhr.status, reply);
  return reply;
}

/** @param {Query} query */
export function queryString(query) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values ?? ""].flat().flatMap((value) => (value === "" ? [] : [[name, String(value)]])),
  );
  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "";
}

/**
 * A browser resolves `.` and `..` even when they are encoded, so they would lead to another route.
 * @param {string} text
 */
export const isSegment = (text) => !["", ".", ".."].includes(text);

/** @param {string} text */
function segment(text) {
  if (!isSegment(text)) throw new Error(`A browser cannot put “${text}” in a URL.`);
  return encodeURIComponent(text);
}

/**
 * A template tag that keeps each value to one segment of a path.
 * @param {TemplateStringsArray} parts
 * @param {...string} values
 */
export const url = (parts, ...values) => String.raw(parts, ...values.map(segment));

/** @param {string} space As `org/project/space`, or the start of that. */
export const encodeSpace = (space) => space.split("/").map(segment).join("/");
