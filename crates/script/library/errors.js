// The errors that scripts throw and catch, and the form in which they cross to and from the host.

/**
 * An error as JSON. `Thrown` in the engine is its other side.
 *
 * @typedef {object} Thrown
 * @property {string} message
 * @property {"api" | "notFound" | "failure" | "script"} kind
 * @property {number} [status]
 * @property {Record<string, any>} [data] What is wrong with each field.
 * @property {{file: string, line: number}} [place] Where in the space's files it was thrown.
 */

/** @type {Record<number, string>} */
const REASONS = {
  400: "Bad Request",
  401: "Unauthorized",
  402: "Payment Required",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  409: "Conflict",
  410: "Gone",
  413: "Request Entity Too Large",
  422: "Unprocessable Entity",
  429: "Too Many Requests",
  500: "Internal Server Error",
  501: "Not Implemented",
  502: "Bad Gateway",
  503: "Service Unavailable",
};

/** Apps show these to their users and test for them, so they are PocketBase's to the letter. */
const GENERIC = "Something went wrong while processing your request.";

/** Capitalizes a message, and ends it with a full stop. @param {unknown} text */
function sentence(text) {
  const trimmed = String(text).trim();
  const capitalized = trimmed.charAt(0).toUpperCase() + trimmed.slice(1);
  return /(^|[.?!])$/.test(trimmed) ? capitalized : `${capitalized}.`;
}

/** What is wrong with one field. */
export class ValidationError extends Error {
  #code;
  /** @type {Record<string, unknown>} */
  #params = {};

  constructor(code = "", message = "") {
    super(message);
    this.#code = code;
  }

  code() {
    return this.#code;
  }

  error() {
    return this.message;
  }

  params() {
    return this.#params;
  }

  /** @param {Record<string, unknown>} params */
  setParams(params) {
    this.#params = params;
    return this;
  }

  toString() {
    return this.message;
  }
}

/** An error of the host. Scripts written for PocketBase know it by this name. */
export class GoError extends Error {
  /** @param {Thrown} thrown */
  constructor(thrown) {
    super(thrown.message);
    /** @type {Thrown} */
    this.thrown = thrown;
    Object.defineProperty(this, "thrown", { enumerable: false });
  }

  get name() {
    return "GoError";
  }

  /** The faults by field, if there are any, with the message as `error()`. */
  get value() {
    const error = { value: () => this.message };
    return Object.defineProperties({ ...this.thrown.data }, { error, toString: error });
  }
}

/** An error whose status, message and faults are meant for the client. */
export class ApiError extends Error {
  #raw;

  /** @param {number} [status] @param {unknown} [message] @param {unknown} [data] */
  constructor(status = 0, message = "", data = null) {
    super();
    this.#raw = data;
    this.data = faultsOf(data);
    const value = sentence(message || (REASONS[status] ?? ""));
    Object.defineProperty(this, "message", { value, enumerable: true, writable: true });
    this.status = status;
  }

  error() {
    return this.message;
  }

  rawData() {
    return this.#raw;
  }

  toString() {
    return this.message;
  }
}

/** @param {number} status @param {string} fallback */
function withStatus(status, fallback) {
  return class extends ApiError {
    /** @param {unknown} [message] @param {unknown} [data] */
    constructor(message, data) {
      super(status, message || fallback, data);
    }
  };
}

export const BadRequestError = withStatus(400, GENERIC);
export const UnauthorizedError = withStatus(401, "Missing or invalid authentication.");
export const ForbiddenError = withStatus(403, "You are not allowed to perform this request.");
export const NotFoundError = withStatus(404, "The requested resource wasn't found.");
export const TooManyRequestsError = withStatus(429, "Too Many Requests.");
export const InternalServerError = withStatus(500, GENERIC);

/**
 * Keeps only what is safe to send: a value that is no `ValidationError` may hold anything.
 *
 * @param {unknown} data
 * @returns {Record<string, any>}
 */
function faultsOf(data) {
  if (data instanceof GoError) return data.thrown.data ?? {};
  if (!isPlainObject(data)) return {};
  const entries = Object.entries(data);
  return Object.fromEntries(
    entries.map(([key, it]) => [key, isPlainObject(it) ? faultsOf(it) : faultOf(it)]),
  );
}

/** @param {unknown} error */
function faultOf(error) {
  if (!(error instanceof ValidationError)) {
    return { code: "validation_invalid_value", message: "Invalid value." };
  }
  const fault = { code: error.code(), message: sentence(error.message) };
  return Object.keys(error.params()).length > 0 ? { ...fault, params: error.params() } : fault;
}

/** @param {unknown} value @returns {value is Record<string, any>} */
export function isPlainObject(value) {
  if (typeof value !== "object" || value === null) return false;
  return [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/**
 * An error like the host's, for a failure that the library finds itself.
 *
 * @param {string} message
 */
export function failure(message) {
  return new GoError({ kind: "failure", message });
}

/** What a finder throws when nothing matches. Apps test for this text. */
export function noRows() {
  return new GoError({ kind: "notFound", message: "sql: no rows in result set" });
}

/** A function that throws an error which names it. @param {string} name */
export function notServed(name) {
  // Not an arrow function, so that `new` reaches the error too.
  return standIn(function () {
    throw new GoError({
      kind: "failure",
      status: 501,
      message: `${name} is not served by Postern`,
    });
  });
}

/** The functions that do not do what PocketBase's do. An import lists an app's calls of them. */
export const standIns = new WeakSet();

/** @template {object} F @param {F} func */
export function standIn(func) {
  standIns.add(func);
  return func;
}

/**
 * The error to throw in a script.
 *
 * @param {Thrown} thrown
 * @returns {Error}
 */
export function fromThrown(thrown) {
  return new GoError(thrown);
}

/**
 * The innermost place in the space's own files that an error's stack names.
 *
 * @param {unknown} error
 */
export function placeOf(error) {
  const frames = error instanceof Error ? String(error.stack).split("\n") : [];
  for (const frame of frames) {
    const [, file, line] = /([^\s(]+\.\w+):(\d+)(?::\d+)?\)?$/.exec(frame) ?? [];
    if (file && !file.startsWith("postern:")) return { file, line: Number(line) };
  }
  return undefined;
}

/**
 * What to tell the host of anything that a script threw.
 *
 * @param {unknown} error
 * @returns {Thrown}
 */
export function toThrown(error) {
  const place = placeOf(error);
  if (error instanceof GoError) return { place, ...error.thrown };
  if (error instanceof ApiError) {
    const status =
      Number.isInteger(error.status) && error.status >= 200 && error.status < 600
        ? error.status
        : 500;
    return { kind: "api", status, message: String(error.message), data: error.data, place };
  }
  const message = String(error).toWellFormed();
  if (
    error === null ||
    /^(InternalError|Error: out of memory$|RangeError: Maximum call stack)/.test(message)
  ) {
    // The engine throws `null` when it has no memory left for an error.
    return {
      kind: "failure",
      status: 500,
      message: "the hook ran out of memory or stack",
      place,
    };
  }
  return { kind: "script", message, place };
}
