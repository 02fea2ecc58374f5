// Files that a script holds: uploads of its request, and those that it made. The host keeps their bytes.

import { lazyPayload, payloadOf, textOf } from "./bytes.js";
import { toLongText } from "./cast.js";
import { call } from "./host.js";

/** @import { Payload } from "./bytes.js" */

/** @typedef {{handle: number, name: string, originalName: string, size: number}} StagedFile */

/** A body or a file's content, which `toString`, `toBytes` and `readerToString` read. */
export class Reader {
  #load;

  /** @param {() => Payload} load */
  constructor(load) {
    this.#load = load;
  }

  readText() {
    return textOf(this.#load());
  }
  readPayload() {
    return this.#load();
  }
  close() {}
}

export class File {
  #handle;

  /** @param {StagedFile} staged */
  constructor({ handle, name, originalName, size }) {
    this.#handle = handle;
    this.name = name;
    this.originalName = originalName;
    this.size = size;
  }

  get reader() {
    return { open: () => new Reader(() => call("readFile", this.#handle)) };
  }

  /** The file's place among the host's uploads. @param {File} file */
  static handleOf(file) {
    return file.#handle;
  }
}

export const { handleOf } = File;

/**
 * Bytes, text or a reader, for the host.
 *
 * @param {unknown} data
 * @returns {Payload}
 */
export function contentOf(data) {
  if (data instanceof Reader) return data.readPayload();
  if (data instanceof ArrayBuffer) return payloadOf(new Uint8Array(data));
  return (
    lazyPayload(data) ??
    payloadOf(data instanceof Uint8Array || Array.isArray(data) ? data : toLongText(data))
  );
}

export const $filesystem = {
  /** @param {unknown} bytes @param {string} name */
  fileFromBytes: (bytes, name) => new File(call("stageFile", { name, content: contentOf(bytes) })),
  /** @param {{file: File}} header One of `e.request.multipartForm.file`. */
  fileFromMultipart: (header) => header.file,
  /** @param {string} url */
  fileFromURL: (url) => new File(call("downloadFile", url)),
};
