// One space: its collections, and the routes under its prefix.

import { admin } from "./admin.js";
import { sendEdits } from "./edits.js";
import { isRefusal } from "./error.js";
import { GATEWAY, encodeSpace, request, send, url } from "./http.js";
import { isAdmin } from "./session.js";

/** @import { Options } from "./http.js" */
/** @import { Collection, Explanation, Json, Period, RuleCheck } from "./types.js" */

/** Less than the shortest life that a file token can be given. */
const FILE_TOKEN_REUSE_MS = 5000;

/** The slug of a pooled project's own space. */
export const PROJECT_SPACE = "_project";

export class Space {
  /** @type {Collection[]} */
  collections = [];

  /**
   * Why the space turns this session away, as when it is suspended. The admin routes still answer.
   * @type {Error | undefined}
   */
  refusal;

  /** A space's superuser cannot read the layout, nor change what a pooled project's spaces share. */
  isPooled = false;

  /** @type {{ token: Promise<string>, until: number } | undefined} */
  #fileToken;

  /** @param {string} path As `org/project/space`. */
  constructor(path) {
    this.path = path;
    this.prefix = `/t/${encodeSpace(path)}`;
    this.url = GATEWAY + this.prefix;
  }

  /** @param {string} path */
  static async open(path) {
    const space = new Space(path);
    try {
      for (let page = 1, pages = 1; page <= pages; page++) {
        const query = { page, perPage: 500, sort: "name" };
        const reply = await space.request("GET", "/api/collections", { query });
        space.collections.push(...reply.items);
        pages = reply.totalPages;
      }
      space.isPooled = isAdmin() && (await admin.space(path)).layout === "pooled";
    } catch (error) {
      if (!isRefusal(error, 403, 429)) throw error;
      space.refusal = error;
    }
    return space;
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {Options} [options]
   */
  request(method, path, options) {
    return request(method, this.prefix + path, options);
  }

  /**
   * As {@link request}, for the headers of the reply or a body that is not JSON.
   * @param {string} method
   * @param {string} path
   * @param {Options} [options]
   */
  send(method, path, options) {
    return send(method, this.prefix + path, options);
  }

  /** @param {string} nameOrId */
  find(nameOrId) {
    return this.collections.find(({ id, name }) => id === nameOrId || name === nameOrId);
  }

  /** The collection of its members, if its project has accounts. */
  members() {
    if (this.path.endsWith(`/${PROJECT_SPACE}`)) return undefined;
    return this.collections.find(({ name, system }) => system && name === "_members");
  }

  /**
   * Reads a collection by itself, which unlike the list tells its version, as a change needs.
   * @param {Collection} listed
   * @returns {Promise<Collection>}
   */
  read(listed) {
    return this.request("GET", url`/api/collections/${listed.id}`, { exact: true });
  }

  /**
   * @param {Collection} collection From {@link read}.
   * @param {Json} body
   * @param {{ allowDrop?: "true" }} [query]
   * @returns {Promise<Collection>}
   */
  change(collection, body, query) {
    const options = { body, query, basedOn: collection, exact: true };
    return sendEdits("PATCH", this.prefix + collectionPath(collection), options);
  }

  /** A token that opens protected files. The images of one screen share it. */
  fileToken() {
    if (!this.#fileToken || this.#fileToken.until < Date.now()) {
      const token = this.request("POST", "/api/files/token").then((reply) => reply.token);
      this.#fileToken = { token, until: Date.now() + FILE_TOKEN_REUSE_MS };
    }
    return this.#fileToken.token;
  }

  /** @returns {Promise<{ total: Period, minutes: Period[] }>} */
  traffic() {
    return this.request("GET", "/api/health/traffic");
  }

  /**
   * @param {Collection} collection
   * @param {Json} body
   * @returns {Promise<RuleCheck>}
   */
  checkRule(collection, body) {
    return this.request("POST", `${collectionPath(collection)}/check-rule`, { body });
  }

  /**
   * @param {Json} body
   * @returns {Promise<Explanation>}
   */
  explain(body) {
    return this.request("POST", "/api/explain", { body, exact: true });
  }
}

/** @param {Collection} collection */
export const collectionPath = (collection) => url`/api/collections/${collection.name}`;

/**
 * @param {Collection} collection
 * @param {string} [id]
 */
export const recordPath = (collection, id) =>
  `${collectionPath(collection)}/records${id === undefined ? "" : url`/${id}`}`;

/**
 * @param {Json} row
 * @param {string} name
 */
export const filePath = (row, name) => url`/api/files/${row.collectionId}/${row.id}/${name}`;
