// The admin routes.

import { sendEdits } from "./edits.js";
import { encodeSpace, request } from "./http.js";

/** @import { Query } from "./http.js" */
/** @import { CursorPage, Json, Profile, Scope, Usage } from "./types.js" */

const ROOT = "/admin/v1";

/** @param {Scope} named A space, a project or an org. */
export const pathOf = ({ org, project, space }) =>
  [org, project, space].flatMap((level) => level?.slug ?? []).join("/");

/** @param {string} path Of an org, a project or a space. */
export const adminPath = (path) =>
  `${ROOT}/${["orgs", "projects", "spaces"][path.split("/").length - 1]}/${encodeSpace(path)}`;

export const admin = {
  /** @param {string} token */
  checkKey: (token) => request("GET", `${ROOT}/spaces`, { token, query: { limit: 1 } }),

  /**
   * @param {"orgs" | "projects" | "spaces" | "keys" | "audit"} what
   * @param {Query} query
   * @returns {Promise<CursorPage<any>>}
   */
  list: (what, query) => request("GET", `${ROOT}/${what}`, { query }),

  /**
   * @param {string} path
   * @returns {Promise<Profile>}
   */
  space: (path) => request("GET", adminPath(path)),

  /**
   * @param {string} path
   * @param {Json} body
   * @returns {Promise<Profile>}
   */
  create: (path, body) => request("PUT", adminPath(path), { body, onlyNew: true }),

  /**
   * @param {Profile} profile As it was read. The change is refused if its fields differ by now.
   * @param {Json} body
   * @returns {Promise<Profile>}
   */
  change: (profile, body) =>
    sendEdits("PUT", adminPath(pathOf(profile)), { body, basedOn: profile }),

  /**
   * @param {string} path
   * @returns {Promise<Usage>}
   */
  usage: (path) => request("GET", `${adminPath(path)}/usage`),

  /**
   * @param {string} path
   * @param {string | null} reason
   */
  suspend: (path, reason) => request("POST", `${adminPath(path)}/suspend`, { body: { reason } }),

  /** @param {string} path */
  resume: (path) => request("POST", `${adminPath(path)}/resume`),

  /** @param {string} path */
  remove: (path) => request("DELETE", adminPath(path)),
};
