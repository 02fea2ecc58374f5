// Headers, query strings and cookies, in the shapes that Go gives them.

import { toDateTime } from "./time.js";

/** The values of each key, as its own properties. */
export class Values {
  /** @type {Record<string, string[]>} */
  #lists = Object.create(null);

  /** @param {Iterable<[string, string]>} [pairs] */
  constructor(pairs = []) {
    for (const [key, value] of pairs) this.add(key, value);
  }

  /** The form in which a key is kept. @param {string} key */
  normalize(key) {
    return String(key);
  }
  /** @param {string} key */
  values(key) {
    return this.#lists[this.normalize(key)] ?? [];
  }
  /** @param {string} key */
  get(key) {
    return this.values(key)[0] ?? "";
  }
  /** @param {string} key */
  has(key) {
    return this.values(key).length > 0;
  }
  /** @param {string} key @param {unknown} value */
  set(key, value) {
    this.#put(key, [String(value)]);
  }
  /** @param {string} key @param {unknown} value */
  add(key, value) {
    this.#put(key, [...this.values(key), String(value)]);
  }

  /** @param {string} key */
  del(key) {
    delete this.#lists[this.normalize(key)];
    Reflect.deleteProperty(this, this.normalize(key));
  }

  /** @param {string} key @param {string[]} list */
  #put(key, list) {
    key = this.normalize(key);
    this.#lists[key] = list;
    // A client must not be able to replace a method by naming it.
    if (!(key in Values.prototype)) Reflect.set(this, key, list);
  }

  /** @returns {[string, string][]} */
  pairs() {
    return Object.entries(this.#lists).flatMap(([key, list]) =>
      list.map((value) => /** @type {[string, string]} */ ([key, value])),
    );
  }

  encode() {
    const pairs = this.pairs().sort(([a], [b]) => Number(a > b) - Number(a < b));
    return pairs
      .map((pair) => pair.map((it) => encodeURIComponent(it).replaceAll("%20", "+")).join("="))
      .join("&");
  }
}

export class Header extends Values {
  /** `content-type` becomes `Content-Type`. @param {string} key */
  normalize(key) {
    return String(key)
      .toLowerCase()
      .replace(/(^|-)[a-z]/g, (start) => start.toUpperCase());
  }
}

/** By Go's numbers for them. */
const SAME_SITE = ["", "", "Lax", "Strict", "None"];

export class Cookie {
  name = "";
  value = "";
  path = "";
  domain = "";
  /** @type {unknown} */
  expires = null;
  /** Below zero deletes the cookie. */
  maxAge = 0;
  secure = false;
  httpOnly = false;
  sameSite = 0;

  /** @param {Partial<Cookie>} [options] */
  constructor(options) {
    Object.assign(this, options);
  }

  /** The value of `Set-Cookie`, which is empty if the name is not valid. */
  string() {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(this.name)) return "";
    const clean = (/** @type {unknown} */ text) => String(text).replace(/[^ -~]|[";\\]/g, "");
    const [value, expires] = [clean(this.value), toDateTime(this.expires)];
    return [
      `${this.name}=${/[ ,]/.test(value) ? `"${value}"` : value}`,
      this.path && `Path=${clean(this.path)}`,
      this.domain && `Domain=${clean(this.domain)}`,
      !expires.isZero() && `Expires=${new Date(expires.unix() * 1000).toUTCString()}`,
      this.maxAge && `Max-Age=${Math.max(Math.trunc(this.maxAge), 0)}`,
      this.httpOnly && "HttpOnly",
      this.secure && "Secure",
      SAME_SITE[this.sameSite] && `SameSite=${SAME_SITE[this.sameSite]}`,
    ]
      .filter(Boolean)
      .join("; ");
  }

  toString() {
    return this.string();
  }
}

/** The `name=value` parts of a `Cookie` header. @param {string} text */
export function parseCookies(text) {
  return text.split(";").flatMap((part) => {
    const [, name, value] = /^\s*([^=\s]+)="?(.*?)"?\s*$/.exec(part) ?? [];
    return name ? [new Cookie({ name, value })] : [];
  });
}
