// The event of a route, a middleware or a request hook, and the reply that a script writes with it.

import { $app } from "./app.js";
import { latin1Of, payloadOf } from "./bytes.js";
import { restore } from "./digits.js";
import * as errors from "./errors.js";
import { Event } from "./event.js";
import { contentOf } from "./file.js";
import { Cookie, Header } from "./headers.js";
import { fill, fillStrictly } from "./models.js";
import { Record, recordFrom } from "./record.js";
import { Request, authOf, infoOf } from "./request.js";

/** @import { Payload } from "./bytes.js" */
/** @import { Incoming, RequestInfo } from "./request.js" */

/** `e.response`. Nothing is sent until the script has returned. */
class Response {
  #header = new Header();
  /** @type {Payload[]} */
  #chunks = [];
  status = 0;
  isJson = false;

  header() {
    return this.#header;
  }

  /** Only the first status counts. @param {number} status */
  writeHeader(status) {
    if (!Number.isInteger(status) || status < 200 || status > 599)
      throw errors.failure(`${status} is not the status of a reply`);
    this.status ||= status;
  }

  /** @param {unknown} data */
  write(data) {
    this.writeHeader(200);
    this.#chunks.push(contentOf(data));
  }

  /** `Reply` in the engine is its other side. */
  toJSON() {
    const joined = () => ({ latin1: this.#chunks.map(latin1Of).join("") });
    const body = this.#chunks.length > 1 ? joined() : (this.#chunks[0] ?? payloadOf(""));
    return { status: this.status || 200, headers: this.#header.pairs(), body, isJson: this.isJson };
  }
}

export class RequestEvent extends Event {
  #incoming;
  /** @type {Request | undefined} */
  #request;
  /** @type {Response | undefined} */
  #response;
  /** @type {Record | null | undefined} */
  #auth;
  /** @type {RequestInfo | undefined} */
  #info;
  /** @type {Map<string, unknown> | undefined} */
  #values;
  app = $app;

  /** @param {Incoming} incoming @param {object} [fields] What a hook's event has besides. */
  constructor(incoming, fields) {
    super(fields);
    this.#incoming = incoming;
  }

  /** In PocketBase, a request hook reaches `request` and `response` only through this. */
  get requestEvent() {
    return this;
  }

  get request() {
    return (this.#request ??= new Request(this.#incoming));
  }
  get response() {
    return (this.#response ??= new Response());
  }
  get auth() {
    return this.#auth === undefined ? (this.#auth = authOf(this.#incoming)) : this.#auth;
  }
  set auth(record) {
    this.#auth = record ?? null;
  }

  hasSuperuserAuth() {
    return this.auth?.isSuperuser() ?? false;
  }
  realIP() {
    return this.#incoming.address;
  }
  remoteIP() {
    return this.#incoming.address;
  }
  isTLS() {
    return false;
  }

  requestInfo() {
    this.#info ??= infoOf(this.request, this.#incoming);
    this.#info.auth = this.auth;
    return this.#info;
  }

  /** @param {object} model */
  bindBody(model) {
    // The values of a form are all text, so only JSON is held to the model's types.
    const isJson = this.request.header.get("Content-Type").startsWith("application/json");
    (isJson ? fillStrictly : fill)(model, this.request.data(false));
  }

  /** @param {string} key */
  findUploadedFiles(key) {
    return this.request.files(key);
  }

  get #store() {
    const revive = (/** @type {any} */ { record, value }) => (record ? recordFrom(record) : value);
    return (this.#values ??= new Map(
      Object.entries(this.#incoming.values).map(([key, it]) => [key, revive(it)]),
    ));
  }

  /** @param {string} key */
  get(key) {
    return this.#store.get(key) ?? null;
  }
  getAll() {
    return Object.fromEntries(this.#store);
  }
  /** @param {string} key @param {unknown} value */
  set(key, value) {
    this.#store.set(key, value);
  }
  /** @param {object} values */
  setAll(values) {
    Object.entries(values).forEach(([key, value]) => this.set(key, value));
  }

  written() {
    return this.status() !== 0;
  }
  status() {
    return this.#response?.status ?? 0;
  }
  flush() {}

  /** @param {Partial<Cookie>} cookie */
  setCookie(cookie) {
    const text = new Cookie(cookie).string();
    if (text) this.response.header().add("Set-Cookie", text);
  }

  /** @param {number} status @param {string} contentType @param {unknown} data */
  blob(status, contentType, data) {
    const { response } = this;
    if (!response.header().has("Content-Type")) response.header().set("Content-Type", contentType);
    response.writeHeader(status);
    response.write(data);
  }

  /**
   * As in PocketBase, what is undefined is sent as null.
   *
   * @param {number} status
   * @param {unknown} data
   */
  json(status, data) {
    this.response.isJson = !this.written();
    this.blob(
      status,
      "application/json",
      JSON.stringify(data, function (key, value) {
        return restore.call(this, key, value) ?? null;
      }),
    );
  }

  /** @param {number} status @param {unknown} text */
  string(status, text) {
    this.blob(status, "text/plain; charset=utf-8", String(text ?? ""));
  }
  /** @param {number} status @param {unknown} text */
  html(status, text) {
    this.blob(status, "text/html; charset=utf-8", String(text ?? ""));
  }
  /** @param {number} status @param {string} contentType @param {unknown} reader */
  stream(status, contentType, reader) {
    this.blob(status, contentType, reader);
  }
  /** @param {number} status */
  noContent(status) {
    this.response.writeHeader(status);
  }
  xml() {
    errors.notServed("e.xml")();
  }
  fileFS() {
    errors.notServed("e.fileFS")();
  }

  /** @param {number} status @param {string} url */
  redirect(status, url) {
    if (status < 300 || status > 399)
      throw new errors.InternalServerError("Invalid redirect status code");
    this.response.header().set("Location", url);
    this.response.writeHeader(status);
  }

  error(status = 0, message = "", data = null) {
    return new errors.ApiError(status, message, data);
  }
  badRequestError(message = "", data = null) {
    return new errors.BadRequestError(message, data);
  }
  unauthorizedError(message = "", data = null) {
    return new errors.UnauthorizedError(message, data);
  }
  forbiddenError(message = "", data = null) {
    return new errors.ForbiddenError(message, data);
  }
  notFoundError(message = "", data = null) {
    return new errors.NotFoundError(message, data);
  }
  tooManyRequestsError(message = "", data = null) {
    return new errors.TooManyRequestsError(message, data);
  }
  internalServerError(message = "", data = null) {
    return new errors.InternalServerError(message, data);
  }
}

/** The reply that a script has written, or null. @param {RequestEvent} event */
export function replyOf(event) {
  return event.written() ? event.response : null;
}

/** What `e.set` has kept, in the form of `Incoming.values`. @param {RequestEvent} event */
export function valuesOf(event) {
  const keep = (/** @type {unknown} */ value) =>
    value instanceof Record && value.collection().id
      ? { record: { ...value.fieldsData(), collectionId: value.collection().id } }
      : { value };
  return Object.fromEntries(
    Object.entries(event.getAll()).map(([key, value]) => [key, keep(value)]),
  );
}
