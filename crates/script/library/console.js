// `console` and `$app.logger()`, which write to the space's log.

import { placeOf } from "./errors.js";
import { isLoading } from "./files.js";
import { call } from "./host.js";

/** @typedef {"debug" | "info" | "warn" | "error"} Level */

/** The log keeps less than this of a message. */
const MAX_LENGTH = 16384;

/** @param {unknown} value */
function show(value) {
  if (typeof value !== "object" || value === null || value instanceof Error) return String(value);
  try {
    return JSON.stringify(value).replace(/^"(.*)"$/, "$1");
  } catch {
    return String(value);
  }
}

/** @param {string} text */
const shortened = (text) => text.slice(0, MAX_LENGTH).toWellFormed();

/** @param {Level} level @param {string} message @param {object} [data] */
function log(level, message, data) {
  // Every worker loads the files anew, so what they print then would be repeated without end.
  if (isLoading()) return;
  message = shortened(message);
  const members = { ...placeOf(new Error()), ...data };
  try {
    call("log", { level, message, data: members });
  } catch {
    // A value that JSON cannot carry, such as a cycle or half a character, must not fail the hook.
    const texts = Object.entries(members).map((pair) => pair.map((it) => shortened(show(it))));
    call("log", { level, message, data: Object.fromEntries(texts) });
  }
}

/** @param {Level} level */
function printer(level) {
  /** @param {...unknown} values The first may hold `%s`, `%d` or `%j`. */
  return (...values) => {
    const first = values.shift() ?? "";
    const fill = (/** @type {string} */ mark) => (values.length > 0 ? show(values.shift()) : mark);
    const head = typeof first === "string" ? first.replace(/%[sdj]/g, fill) : show(first);
    log(level, [head, ...values.map(show)].join(" "));
  };
}

export const console = {
  log: printer("info"),
  info: printer("info"),
  debug: printer("debug"),
  warn: printer("warn"),
  error: printer("error"),
};

class Logger {
  #data;
  #group;

  /**
   * @param {object} data What each entry holds.
   * @param {string} group How the keys that are added begin.
   */
  constructor(data, group) {
    this.#data = data;
    this.#group = group;
  }

  /** @param {unknown[]} pairs Keys and values, in turn. */
  #extended(pairs) {
    /** @type {Record<string, unknown>} */
    const data = { ...this.#data };
    for (let at = 0; at < pairs.length; at += 2) {
      const [key, value] =
        at + 1 < pairs.length ? [pairs[at], pairs[at + 1]] : ["value", pairs[at]];
      data[this.#group + show(key)] = value instanceof Error ? String(value) : value;
    }
    return data;
  }

  /** @param {unknown} message @param {...unknown} pairs */
  debug(message, ...pairs) {
    log("debug", show(message), this.#extended(pairs));
  }
  /** @param {unknown} message @param {...unknown} pairs */
  info(message, ...pairs) {
    log("info", show(message), this.#extended(pairs));
  }
  /** @param {unknown} message @param {...unknown} pairs */
  warn(message, ...pairs) {
    log("warn", show(message), this.#extended(pairs));
  }
  /** @param {unknown} message @param {...unknown} pairs */
  error(message, ...pairs) {
    log("error", show(message), this.#extended(pairs));
  }
  /** @param {...unknown} pairs */
  with(...pairs) {
    return new Logger(this.#extended(pairs), this.#group);
  }
  /** @param {string} name */
  withGroup(name) {
    return new Logger(this.#data, `${this.#group}${name}.`);
  }
}

export const logger = new Logger({}, "");
