// `$security`. The host does the cryptography.

import { Buffer } from "./buffer.js";
import { payloadOf } from "./bytes.js";
import { toLongText } from "./cast.js";
import { failure, isPlainObject } from "./errors.js";
import { contentOf } from "./file.js";
import { call } from "./host.js";
import { tryParse } from "./json.js";

const ALPHANUMERIC = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

/** @param {unknown} value */
const text = (value) => toLongText(value).toWellFormed();

/** @param {string} algorithm @returns {(data: unknown, key?: unknown) => string} In hex. */
function digester(algorithm) {
  return (data, key) => call("digest", { algorithm, data: payloadOf(text(data)), key: text(key) });
}

const hs256 = digester("hs256");

/** @param {unknown} left @param {unknown} right @returns {boolean} */
const equal = (left, right) => call("equal", [text(left), text(right)]);

/** @param {number} length @returns {string} */
const random = (length, alphabet = ALPHANUMERIC) => call("randomText", { length, alphabet });

/** @param {string} signed @param {string} key @returns {string} */
const signature = (signed, key) => Buffer.from(hs256(signed, key), "hex").toString("base64url");

/** @param {string} part */
function parsePart(part = "") {
  const json = tryParse(Buffer.from(part, "base64url").toString());
  if (!isPlainObject(json)) throw failure("token is malformed");
  return json;
}

/** The claims of a token, if it is valid now. @param {unknown} token */
function parseUnverifiedJWT(token) {
  const parts = text(token).split(".");
  if (parts.length !== 3) throw failure("token is malformed");
  const [claims, now] = [parsePart(parts[1]), Date.now() / 1000];
  if ("exp" in claims && !(typeof claims.exp === "number" && now < claims.exp))
    throw failure("token is expired");
  if ("nbf" in claims && !(typeof claims.nbf === "number" && now >= claims.nbf))
    throw failure("token is not valid yet");
  return claims;
}

export const $security = {
  md5: digester("md5"),
  sha256: digester("sha256"),
  sha512: digester("sha512"),
  hs256,
  hs512: digester("hs512"),
  equal,
  randomString: random,
  randomStringWithAlphabet: random,
  pseudorandomString: random,
  pseudorandomStringWithAlphabet: random,
  /** @param {string} pattern @returns {string} */
  randomStringByRegex: (pattern) => call("randomMatch", pattern),
  /**
   * AES-GCM, with a key of 16 or 32 characters.
   *
   * @param {unknown} data
   * @param {string} key
   * @returns {string}
   */
  encrypt: (data, key) => call("encrypt", { data: contentOf(data), key }),
  /** @param {string} data @param {string} key @returns {string} */
  decrypt: (data, key) => call("decrypt", { data: payloadOf(text(data)), key }),
  parseUnverifiedJWT,

  /** @param {object} claims @param {string} key @param {number} seconds */
  createJWT(claims, key, seconds) {
    const parts = [
      { alg: "HS256", typ: "JWT" },
      { exp: Math.floor(Date.now() / 1000) + (seconds || 0), ...claims },
    ];
    const signed = parts
      .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
      .join(".");
    return `${signed}.${signature(signed, key)}`;
  },

  /** @param {unknown} token @param {string} key */
  parseJWT(token, key) {
    const [header, claims, given] = text(token).split(".");
    if (parsePart(header).alg !== "HS256" || !equal(given, signature(`${header}.${claims}`, key))) {
      throw failure("token signature is invalid");
    }
    return parseUnverifiedJWT(token);
  },
};
