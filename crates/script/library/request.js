// `e.request`, `e.auth` and `e.requestInfo()`: what a script reads of an HTTP request.

import { textOf } from "./bytes.js";
import { BadRequestError, failure } from "./errors.js";
import { File, Reader } from "./file.js";
import { Header, Values, parseCookies } from "./headers.js";
import { call } from "./host.js";
import { tryParse } from "./json.js";
import { Record, recordFrom } from "./record.js";

/** @import { Payload } from "./bytes.js" */
/** @import { StagedFile } from "./file.js" */

/** @type {WeakSet<Record>} The callers that the gateway trusts in all of the project, such as keys. */
const vouchedByProject = new WeakSet();

/**
 * A request as the host describes it. `Incoming` in the engine is its other side.
 *
 * @typedef {object} Incoming
 * @property {string} method
 * @property {string} path Decoded, and without the space's prefix.
 * @property {string} target The path and the query, as they were sent.
 * @property {[string, string][]} query
 * @property {[string, string][]} headers
 * @property {string} address
 * @property {string} context
 * @property {{collection: string | null, id: string, claims: object, isOfProject: boolean} | null} auth
 * @property {{[key: string]: any}} values What middlewares have set.
 * @property {string} [pattern]
 * @property {[string, string][]} [params]
 * @property {{[key: string]: any}} [body] The body, if it has been read already.
 */

/**
 * @typedef {{content: Payload, fields: {[key: string]: any} | null, files: [string, StagedFile][]}}
 *   Body
 */

export class Request {
  #incoming;
  /** @type {Header | undefined} */
  #header;
  /** @type {Body | undefined} */
  #body;

  /** @param {Incoming} incoming */
  constructor(incoming) {
    this.#incoming = incoming;
    this.method = incoming.method;
    this.pattern = incoming.pattern ?? "";
    this.requestURI = incoming.target;
  }

  get header() {
    return (this.#header ??= new Header(this.#incoming.headers));
  }
  get host() {
    return this.header.get("Host");
  }
  get remoteAddr() {
    return `${this.#incoming.address}:0`;
  }
  get contentLength() {
    return Number(this.header.get("Content-Length"));
  }
  get body() {
    return new Reader(() => this.#read().content);
  }
  userAgent() {
    return this.header.get("User-Agent");
  }
  referer() {
    return this.header.get("Referer");
  }
  cookies() {
    return this.header.values("Cookie").flatMap(parseCookies);
  }
  parseForm() {}
  parseMultipartForm() {}

  get url() {
    const { path, target, query } = this.#incoming;
    const string = () => target;
    const rawQuery = target.includes("?") ? target.slice(target.indexOf("?") + 1) : "";
    return {
      path,
      rawQuery,
      scheme: "",
      host: "",
      query: () => new Values(query),
      string,
      requestURI: string,
      toString: string,
    };
  }

  /** @param {string} name */
  pathValue(name) {
    return this.#incoming.params?.find(([key]) => key === name)?.[1] ?? "";
  }

  /** @param {string} name */
  cookie(name) {
    const cookie = this.cookies().find((it) => it.name === name);
    if (!cookie) throw failure("http: named cookie not present");
    return cookie;
  }

  #read() {
    return (this.#body ??= /** @type {Body} */ (call("body")));
  }

  get postForm() {
    const fields = Object.entries(this.#read().fields ?? {});
    return new Values(
      fields.flatMap(([key, it]) =>
        [it].flat().map((value) => /** @type {[string, string]} */ ([key, value])),
      ),
    );
  }

  get form() {
    return new Values([...this.postForm.pairs(), ...this.#incoming.query]);
  }
  /** @param {string} key */
  formValue(key) {
    return this.form.get(key);
  }
  /** @param {string} key */
  postFormValue(key) {
    return this.postForm.get(key);
  }

  get multipartForm() {
    const keys = this.#read().files.map(([key]) => key);
    return {
      value: this.postForm,
      file: Object.fromEntries(keys.map((key) => [key, this.files(key).map(fileHeader)])),
    };
  }

  /** @param {string} key */
  formFile(key) {
    const header = fileHeader(this.files(key)[0]);
    return [header.open(), header];
  }

  /** The uploads under a key, of which there is at least one. @param {string} key */
  files(key) {
    const files = this.#read().files.filter(([own]) => own === key);
    if (files.length === 0) throw failure("http: no such file");
    return files.map(([, staged]) => new File(staged));
  }

  /**
   * The body as a value. With `infers`, the numbers and booleans of a form lose their quotes.
   *
   * @param {boolean} infers
   */
  data(infers) {
    if (this.#incoming.body) return this.#incoming.body;
    const { content, fields } = this.#read();
    if (fields)
      return Object.fromEntries(
        Object.entries(fields).map(([key, it]) => [key, infers ? inferred(it) : it]),
      );
    const text = textOf(content);
    if (text === "") return null;
    if (!this.header.get("Content-Type").startsWith("application/json"))
      throw new BadRequestError("Unsupported Content-Type");
    const value = tryParse(text);
    if (value === undefined) throw failure("the body is not valid JSON");
    return value;
  }
}

/** @param {File} file */
function fileHeader(file) {
  return { filename: file.originalName, size: file.size, open: () => file.reader.open(), file };
}

/** @param {unknown} value @returns {unknown} */
function inferred(value) {
  if (Array.isArray(value)) return value.map(inferred);
  if (value === "true" || value === "false") return value === "true";
  return typeof value === "string" && /^-?[\d.]+$/.test(value) && String(Number(value)) === value
    ? Number(value)
    : value;
}

export class RequestInfo {
  method = "";
  context = "default";
  query = {};
  headers = {};
  body = {};
  /** @type {Record | null} */
  auth = null;

  /** @param {Partial<RequestInfo>} [fields] */
  constructor(fields) {
    Object.assign(this, fields);
  }

  hasSuperuserAuth() {
    return this.auth?.isSuperuser() ?? false;
  }
  clone() {
    return new RequestInfo({ ...this });
  }
}

/**
 * The body is read only when a script asks for it.
 *
 * @param {Request} request
 * @param {Incoming} incoming
 */
export function infoOf(request, { method, context, query }) {
  const headers = request.header.pairs().filter(([name]) => name !== "Host");
  const snakeCase = headers.map(([name, value]) => [
    name.toLowerCase().replaceAll("-", "_"),
    value,
  ]);
  // Reversed, so that the first value of a key is the one kept.
  const info = new RequestInfo({
    method,
    context,
    query: Object.fromEntries(query.toReversed()),
    headers: Object.fromEntries(snakeCase.reverse()),
  });
  const set = (/** @type {unknown} */ value) =>
    Object.defineProperty(info, "body", { value, writable: true }).body;
  const get = () => {
    const data = request.data(true) ?? {};
    if (typeof data !== "object" || Array.isArray(data))
      throw failure("the body is not a JSON object");
    return set(data);
  };
  return Object.defineProperty(info, "body", { get, set });
}

/**
 * The caller as a record. One from an outside provider has no collection, and holds its claims.
 *
 * @param {Incoming} incoming
 */
export function authOf({ auth }) {
  if (!auth) return null;
  const record = recordOfCaller(auth);
  if (auth.isOfProject) vouchedByProject.add(record);
  return record;
}

/**
 * The caller as a collection sees it. To one of project scope, a space's own caller is a guest, even
 * if a script has found its record.
 *
 * @param {Record | null | undefined} auth
 * @param {{scope: string}} collection
 */
export function authToward(auth, collection) {
  if (!auth || collection.scope !== "project") return auth ?? null;
  return auth.collection().scope === "project" || vouchedByProject.has(auth) ? auth : null;
}

/** @param {RequestInfo} info @param {import("./collection.js").Collection} collection */
export function infoToward(info, collection) {
  const isGuest = info.auth && !authToward(info.auth, collection);
  return isGuest ? new RequestInfo({ ...info, auth: null }) : info;
}

/** @param {NonNullable<Incoming["auth"]>} auth */
function recordOfCaller(auth) {
  if (auth.collection)
    return recordFrom({ ...auth.claims, id: auth.id, collectionId: auth.collection, expand: null });
  const record = new Record().withCustomData(true);
  for (const [key, value] of Object.entries({ ...auth.claims, id: auth.id }))
    record.setRaw(key, value);
  return record;
}
