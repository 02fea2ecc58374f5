// `$http.send` and `FormData`.

import { latin1Of, lazyBytes, textOf, utf8 } from "./bytes.js";
import { toText } from "./cast.js";
import { isPlainObject } from "./errors.js";
import { File, contentOf } from "./file.js";
import { Header, parseCookies } from "./headers.js";
import { call } from "./host.js";
import { tryParse } from "./json.js";
import { $security } from "./security.js";

/** @import { Payload } from "./bytes.js" */

export class FormData {
  /** @type {[string, unknown][]} */
  #entries = [];

  /** @param {string} key @param {unknown} value */
  append(key, value) {
    this.#entries.push([key, value]);
  }
  /** @param {string} key */
  delete(key) {
    this.#entries = this.#entries.filter(([own]) => own !== key);
  }
  /** @param {string} key */
  getAll(key) {
    return this.#entries.filter(([own]) => own === key).map(([, value]) => value);
  }
  /** @param {string} key */
  get(key) {
    return this.getAll(key)[0] ?? null;
  }
  /** @param {string} key */
  has(key) {
    return this.getAll(key).length > 0;
  }
  entries() {
    return [...this.#entries];
  }
  keys() {
    return [...new Set(this.#entries.map(([key]) => key))];
  }
  values() {
    return this.#entries.map(([, value]) => value);
  }

  /** @param {string} key @param {unknown} value */
  set(key, value) {
    this.delete(key);
    this.append(key, value);
  }
}

/** @param {FormData} form @param {string} boundary @returns {Payload} */
function multipart(form, boundary) {
  const quoted = (/** @type {string} */ name) =>
    `"${utf8(name).replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = form.entries().map(([key, value]) => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(key)}`;
    if (!(value instanceof File)) return `${head}\r\n\r\n${utf8(toText(value))}\r\n`;
    const content = latin1Of(value.reader.open().readPayload());
    return `${head}; filename=${quoted(value.originalName)}\r\nContent-Type: application/octet-stream\r\n\r\n${content}\r\n`;
  });
  return { latin1: `${parts.join("")}--${boundary}--\r\n` };
}

/**
 * Its parts are decoded only when a script reads them.
 *
 * @param {{status: number, headers: [string, string][], body: Payload}} reply
 */
function resultOf({ status, headers, body }) {
  const header = new Header(headers);
  const cookies = header.values("Set-Cookie").flatMap((text) => parseCookies(text).slice(0, 1));
  const result = {
    statusCode: status,
    headers: { ...header },
    cookies: Object.fromEntries(cookies.map((it) => [it.name, it])),
  };
  const lazy = {
    raw: () => textOf(body),
    body: () => lazyBytes(body),
    json: () => tryParse(textOf(body)) ?? null,
  };
  for (const [key, make] of Object.entries(lazy)) {
    const get = () => Reflect.get(Object.defineProperty(result, key, { value: make() }), key);
    Object.defineProperty(result, key, { get, enumerable: true, configurable: true });
  }
  return result;
}

export const $http = {
  /**
   * @param {{url: string, method?: string, headers?: object, body?: unknown, data?: object,
   *   timeout?: number}} options
   */
  send({ url, method, headers, body, data, timeout }) {
    const header = new Header(
      Object.entries(headers ?? {}).map(([name, value]) => [name, toText(value)]),
    );
    let content;
    if (isPlainObject(data) && Object.keys(data).length > 0) {
      content = contentOf(JSON.stringify(data));
    } else if (body instanceof FormData) {
      const boundary = $security.randomString(40);
      header.set("Content-Type", `multipart/form-data; boundary=${boundary}`);
      content = multipart(body, boundary);
    } else {
      content = contentOf(body);
    }
    const seconds = Math.min(Math.max(Math.ceil(Number(timeout)) || 0, 0), 3600) || null;
    const request = {
      url: toText(url),
      method: (method || "GET").toUpperCase(),
      headers: header.pairs(),
      body: content,
      seconds,
    };
    return resultOf(call("send", request));
  },
};
