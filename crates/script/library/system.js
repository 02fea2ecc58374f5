// What scripts have in place of an operating system: the space's `env` and its own files.

import { lazyBytes } from "./bytes.js";
import { toLongText } from "./cast.js";
import { GoError } from "./errors.js";
import { contentOf } from "./file.js";
import { environment, getenv, readFile } from "./files.js";
import { call } from "./host.js";

/** @param {string} path */
function clean(path) {
  /** @type {string[]} */
  const parts = [];
  for (const part of path.split("/")) {
    if (part === ".." && parts.length > 0 && parts.at(-1) !== "..") parts.pop();
    else if (part !== "" && part !== "." && !(part === ".." && path.startsWith("/")))
      parts.push(part);
  }
  return (path.startsWith("/") ? "/" : "") + parts.join("/") || ".";
}

export const $os = {
  getenv,

  /** @param {string} path */
  readFile(path) {
    const text = readFile(path);
    if (text === undefined)
      throw new GoError({
        kind: "notFound",
        message: `${path} is not one of the space's hook files`,
      });
    return lazyBytes({ text });
  },
};

export const $filepath = {
  clean,
  /** @param {...string} parts */
  join: (...parts) => (parts.some(Boolean) ? clean(parts.filter(Boolean).join("/")) : ""),
  base: (path = "") => clean(path).split("/").at(-1) || "/",
  dir: (path = "") => clean(path.slice(0, path.lastIndexOf("/") + 1)),
  ext: (path = "") => /\.[^./]*$/.exec(path)?.[0] ?? "",
  isAbs: (path = "") => path.startsWith("/"),
};

export const globals = {
  process: {
    get env() {
      return environment();
    },
  },
  toString: toLongText,
  readerToString: toLongText,
  /** @param {unknown} data */
  toBytes: (data) => lazyBytes(contentOf(data)),
  /** @param {number} milliseconds */
  sleep: (milliseconds) =>
    void call("sleep", Math.min(Math.max(Math.trunc(milliseconds) || 0, 0), 2 ** 31)),
};
