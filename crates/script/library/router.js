// `routerAdd` and `routerUse`, the middlewares of `$apis`, and the entries that serve a request.

import { $app } from "./app.js";
import {
  ApiError,
  BadRequestError,
  ForbiddenError,
  UnauthorizedError,
  toThrown,
} from "./errors.js";
import { trigger } from "./event.js";
import { call, entry } from "./host.js";
import { middlewares, routes } from "./registry.js";
import { RequestEvent, valuesOf } from "./request-event.js";

/** @import { Handler } from "./event.js" */
/** @import { Step } from "./registry.js" */

/**
 * Where PocketBase reads the token. A middleware before it may supply one, from a cookie for
 * example.
 */
const TOKEN_PRIORITY = -1020;
/** Segments that are text or `{name}`, of which the last may also be `{name...}` or `{$}`. */
const PATTERN = /^(\/([^/{}]*|\{\w+\}))*(\/\{(\w+\.\.\.|\$)\})?$/;

class Middleware {
  /**
   * A lower priority runs first. A route's middleware replaces a global one with its id.
   *
   * @param {Handler} func
   */
  constructor(func, priority = 0, id = "") {
    if (typeof func !== "function") throw new TypeError("a middleware must be a function");
    this.func = func;
    this.priority = Number(priority) || 0;
    this.id = id ?? "";
  }
}

/** @param {any} middleware @returns {Step} */
function stepOf(middleware) {
  return middleware instanceof Middleware ? middleware : new Middleware(middleware);
}

/** @param {string} method @param {string} path @param {Handler} handler @param {...unknown} own */
function routerAdd(method, path, handler, ...own) {
  if (typeof handler !== "function")
    throw new TypeError(`the handler of ${path} must be a function`);
  if (!path || !PATTERN.test(path))
    throw new TypeError(`${path} is not a path such as /api/hello/{name}`);
  routes.push({
    method: String(method ?? "").toUpperCase(),
    path,
    handler,
    middlewares: own.map(stepOf),
  });
}

/**
 * The handlers of the global middlewares and a route's own, in the order in which they run.
 *
 * @param {Step[]} own
 * @param {RequestEvent} event
 */
function chain(own, event) {
  const all = [...middlewares, ...own];
  const steps = all.filter(
    ({ id }, at) => !id || all.findLastIndex((other) => other.id === id) === at,
  );
  if (steps.some(({ priority }) => priority < TOKEN_PRIORITY)) steps.unshift(tokenReader(event));
  return steps.sort((a, b) => a.priority - b.priority).map(({ func }) => func);
}

/** @param {RequestEvent} event */
function tokenReader({ request }) {
  const sent = request.header.get("Authorization");
  return new Middleware((e) => {
    const token = request.header.get("Authorization");
    try {
      if (token !== sent && !e.auth)
        e.auth = $app.findAuthRecordByToken(token.replace(/^Bearer /i, ""), "auth");
    } catch {
      // A bad token leaves the caller a guest.
    }
    return e.next();
  }, TOKEN_PRIORITY);
}

/**
 * The headers that were set also go with an error, and a reply that was written stands.
 *
 * @param {RequestEvent} event
 * @param {Handler[]} handlers
 * @param {Handler} last
 */
function outcome(event, handlers, last) {
  try {
    trigger(event, handlers, last);
    return { reply: event.response, isWritten: event.written() };
  } catch (error) {
    return { reply: event.response, isWritten: event.written(), error: toThrown(error) };
  }
}

/** Serves a request with the route of that index. */
export const route = entry(({ index, request }) => {
  const [event, { handler, middlewares: own }] = [new RequestEvent(request), routes[index]];
  const handlers = chain(own, event);
  return outcome(event, handlers, handlers.length > 0 ? forMembers(handler, event.auth) : handler);
});

/**
 * The gateway has checked the membership of the caller that it knew of, but a middleware may name
 * another.
 *
 * @param {Handler} handler
 * @param {RequestEvent["auth"]} known
 * @returns {Handler}
 */
function forMembers(handler, known) {
  return (event) => {
    const { auth } = event;
    const isOtherAccount = auth !== known && auth?.collection().scope === "project";
    if (isOtherAccount && call("isOutsider", { collection: auth.collection().id, id: auth.id }))
      throw new ForbiddenError("This account is not a member of this space.");
    return handler(event);
  };
}

/**
 * Runs the global middlewares before a built-in route. `passed` is what that route needs to know.
 */
export const guard = entry(({ request }) => {
  const event = new RequestEvent(request);
  const { auth } = event;
  let passed;
  const result = outcome(event, chain([], event), () => {
    const caller = event.auth && { collection: event.auth.collection().id, id: event.auth.id };
    passed = { values: valuesOf(event), changesCaller: event.auth !== auth, caller };
  });
  return { ...result, passed };
});

/**
 * A middleware that goes on unless `refusal` gives an error.
 *
 * @param {string} id
 * @param {(e: RequestEvent) => unknown} refusal
 */
function check(id, refusal) {
  return new Middleware((e) => refusal(e) || e.next(), 0, id);
}

/** @param {string} id @param {string[]} names */
function requireAuth(id, names) {
  return check(id, ({ auth }) => {
    if (!auth)
      return new UnauthorizedError("The request requires valid record authorization token.");
    const isAllowed = names.length === 0 || names.includes(auth.collection().name);
    return (
      !isAllowed &&
      new ForbiddenError("The authorized record is not allowed to perform this action.")
    );
  });
}

export const $apis = {
  /** @param {...string} names */
  requireAuth: (...names) => requireAuth("pbRequireAuth", names),
  requireSuperuserAuth: () => requireAuth("pbRequireSuperuserAuth", ["_superusers"]),
  requireGuestOnly: () =>
    check(
      "pbRequireGuestOnly",
      (e) => e.auth && new BadRequestError("The request can be accessed only by guests."),
    ),
  /** @param {string} [param] The path value that holds the owner's id. */
  requireSuperuserOrOwnerAuth: (param) =>
    check("pbRequireSuperuserOrOwnerAuth", ({ auth, request }) => {
      if (!auth)
        return new UnauthorizedError(
          "The request requires superuser or record authorization token.",
        );
      return (
        !auth.isSuperuser() && auth.id !== request.pathValue(param || "id") && new ForbiddenError()
      );
    }),
  /** It can only lower the node's own limit. @param {number} bytes */
  bodyLimit: (bytes) =>
    Object.assign(
      check(
        "pbBodyLimit",
        (e) =>
          bytes > 0 &&
          e.request.contentLength > bytes &&
          new ApiError(413, "Request entity too large"),
      ),
      { priority: -990 },
    ),
  // The gateway compresses replies itself, and by default logs no request that succeeds.
  gzip: () => check("pbGzip", () => false),
  skipSuccessActivityLog: () => check("pbSkipSuccessActivityLog", () => false),
};

export const globals = {
  Middleware,
  routerAdd,
  /** @param {...unknown} steps */
  routerUse: (...steps) => void middlewares.push(...steps.map(stepOf)),
};
