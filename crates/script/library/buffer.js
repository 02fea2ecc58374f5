// The part of Node's `Buffer` that PocketBase has: bytes to and from UTF-8, hex and Base64.

import { decode, encode, fromLatin1, toLatin1 } from "./bytes.js";

const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** @param {ArrayLike<number>} bytes */
function toBase64(bytes) {
  let text = "";
  for (let at = 0; at < bytes.length; at += 3) {
    const bits = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
    const digits =
      BASE64[bits >> 18] + BASE64[(bits >> 12) & 63] + BASE64[(bits >> 6) & 63] + BASE64[bits & 63];
    text += digits.slice(0, bytes.length - at + 1).padEnd(4, "=");
  }
  return text;
}

/** Reads either alphabet, and skips what is in neither. @param {string} text */
function fromBase64(text) {
  const bytes = [];
  let [bits, count] = [0, 0];
  for (const digit of text
    .replaceAll("-", "+")
    .replaceAll("_", "/")
    .replace(/[^A-Za-z\d+/]/g, "")) {
    bits = (bits << 6) | BASE64.indexOf(digit);
    count += 6;
    if (count >= 8) bytes.push((bits >> (count -= 8)) & 0xff);
  }
  return bytes;
}

/** @type {Record<string, [(text: string) => number[], (bytes: Uint8Array) => string]>} */
const CODECS = {
  utf8: [encode, decode],
  latin1: [fromLatin1, toLatin1],
  binary: [fromLatin1, toLatin1],
  base64: [fromBase64, toBase64],
  base64url: [
    fromBase64,
    (bytes) => toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""),
  ],
  hex: [
    (text) => (text.match(/[\da-f]{2}/giy) ?? []).map((pair) => parseInt(pair, 16)),
    (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(""),
  ],
};

/** @param {unknown} encoding */
function codec(encoding) {
  const found =
    CODECS[
      String(encoding ?? "utf8")
        .toLowerCase()
        .replace("-", "")
    ];
  if (!found) throw new TypeError(`Unknown encoding: ${encoding}`);
  return found;
}

export class Buffer extends Uint8Array {
  /** @param {any} data @param {any} [encoding] @returns {any} */
  static from(data, encoding) {
    return new Buffer(typeof data === "string" ? codec(encoding)[0](data) : data);
  }

  static alloc(size = 0, fill = 0) {
    return new Buffer(size).fill(fill);
  }
  /** @param {Uint8Array[]} list */
  static concat(list) {
    return new Buffer(list.flatMap((bytes) => [...bytes]));
  }
  /** @param {unknown} value */
  static isBuffer(value) {
    return value instanceof Buffer;
  }

  toString(encoding = "utf8", start = 0, end = this.length) {
    return codec(encoding)[1](this.subarray(start, end));
  }

  /** @param {Uint8Array} other */
  equals(other) {
    return this.length === other.length && this.every((byte, at) => byte === other[at]);
  }
}
