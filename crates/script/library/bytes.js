// Text as UTF-8, and bytes as the host sends them.
//
// Scripts see bytes as arrays of numbers. On the way to and from the host, a body is `{text}` if it
// is valid UTF-8, and otherwise `{latin1}`, with one character for each byte.

/** @typedef {{text: string} | {latin1: string}} Payload */

/** `String.fromCharCode` takes its bytes as arguments, of which a call can have only so many. */
const CHUNK = 8192;

/** @param {unknown} value @returns {value is ArrayLike<number>} */
export function isBytes(value) {
  if (value instanceof Uint8Array) return true;
  return Array.isArray(value) && value.every((byte) => byte === (byte & 0xff));
}

/** The UTF-8 of `text`, with one character for each byte. @param {string} text */
export function utf8(text) {
  return unescape(encodeURIComponent(text.toWellFormed()));
}

/** @param {string} text */
export function encode(text) {
  return fromLatin1(utf8(text));
}

/** @param {Payload} payload */
export function latin1Of(payload) {
  return "text" in payload ? utf8(payload.text) : payload.latin1;
}

/** What is not UTF-8 becomes U+FFFD. @param {ArrayLike<number>} bytes */
export function decode(bytes) {
  return decodeLatin1(toLatin1(bytes));
}

/** @param {string} latin1 */
function decodeLatin1(latin1) {
  const sequence =
    /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
  return latin1.replace(sequence, (character) => {
    try {
      return decodeURIComponent(escape(character));
    } catch {
      return "\ufffd";
    }
  });
}

/** @param {string} latin1 */
export function fromLatin1(latin1) {
  const bytes = [];
  for (let at = 0; at < latin1.length; at++) bytes.push(latin1.charCodeAt(at) & 0xff);
  return bytes;
}

/** @param {ArrayLike<number>} bytes */
export function toLatin1(bytes) {
  let text = "";
  for (let at = 0; at < bytes.length; at += CHUNK) {
    text += String.fromCharCode(...Array.prototype.slice.call(bytes, at, at + CHUNK));
  }
  return text;
}

/** @param {string | ArrayLike<number>} data @returns {Payload} */
export function payloadOf(data) {
  return typeof data === "string" ? { text: data.toWellFormed() } : { latin1: toLatin1(data) };
}

/** @param {Payload} payload */
export function textOf(payload) {
  return "text" in payload ? payload.text : decodeLatin1(payload.latin1);
}

/** @param {Payload} payload */
export function bytesOf(payload) {
  return fromLatin1(latin1Of(payload));
}

/** @type {WeakMap<object, Payload>} */
const payloads = new WeakMap();

/**
 * An array of the bytes of `payload`. Most scripts only pass such an array on, or to `toString`,
 * and a number takes 16 bytes of memory. So the array is filled only when a script looks inside.
 *
 * @param {Payload} payload @param {Record<PropertyKey, unknown>} [methods]
 */
export function lazyBytes(payload, methods = {}) {
  let isFilled = false;
  /** @param {number[]} bytes */
  const filled = (bytes) => {
    if (!isFilled) for (const byte of bytesOf(payload)) bytes.push(byte);
    isFilled = true;
    return bytes;
  };
  const lazy = new Proxy(/** @type {number[]} */ ([]), {
    get(bytes, key) {
      if (Object.hasOwn(methods, key)) return methods[key];
      return key === "length" && !isFilled
        ? latin1Of(payload).length
        : Reflect.get(filled(bytes), key);
    },
    set(bytes, key, value) {
      payloads.delete(lazy);
      return Reflect.set(filled(bytes), key, value);
    },
    has: (bytes, key) => key in filled(bytes),
    ownKeys: (bytes) => Reflect.ownKeys(filled(bytes)),
  });
  payloads.set(lazy, payload);
  return lazy;
}

/** What an array of `lazyBytes` holds, or `undefined` for any other value. @param {any} value */
export function lazyPayload(value) {
  return payloads.get(value);
}
