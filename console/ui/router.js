// The address after `#`: `/t/{org}/{project}/{space}/{section}/{name}/{tab}?{query}`, or
// `/orgs/{org}/{project}`.

import { queryString } from "../api/http.js";
import { hasUnsaved, mayLeave } from "./unsaved.js";

/**
 * @typedef {object} Route
 * @property {string} [space]
 * @property {string} [section]
 * @property {string} [name] Under `orgs`, the path of an org or a project.
 * @property {string} [tab]
 * @property {URLSearchParams} query
 */

/** @returns {Route} */
export function currentRoute() {
  const [path, search] = location.hash.split("?");
  const query = new URLSearchParams(search);
  const [, mark, org, project, slug, section, name, tab] = path.split("/").map(decode);
  if (mark === "orgs") {
    return { section: mark, name: [org, project].filter(Boolean).join("/"), query };
  }
  const space = mark === "t" && slug ? `${org}/${project}/${slug}` : undefined;
  return { space, section, name, tab, query };
}

/** @param {string} segment */
function decode(segment) {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/**
 * @param {string} space
 * @param {...string} rest
 */
export const href = (space, ...rest) =>
  ["#/t", ...[...space.split("/"), ...rest].map(encodeURIComponent)].join("/");

/** @param {string} path Of an org or a project. */
export const scopeHref = (path) => ["#/orgs", ...path.split("/").map(encodeURIComponent)].join("/");

/**
 * Keeps a screen's state in the address, so that it can be shared and survives a reload.
 * @param {Parameters<typeof queryString>[0]} query
 */
export function remember(query) {
  history.replaceState(null, "", location.hash.split("?")[0] + queryString(query));
}

/**
 * Shows `address` afresh, even if it is the present one.
 * @param {string} address
 */
export function go(address = location.hash) {
  // The form that is being submitted is the one that asked to go.
  if (!mayLeave(document, ":not([aria-busy])")) return;
  if (address !== location.hash) history.pushState(null, "", address);
  dispatchEvent(new Event("postern:go"));
}

/** @param {() => void} show */
export function startRouter(show) {
  addEventListener("postern:go", show);
  addEventListener("hashchange", ({ oldURL }) =>
    mayLeave() ? show() : history.pushState(null, "", oldURL),
  );
  addEventListener("beforeunload", (event) => {
    if (hasUnsaved() || document.querySelector("dialog.pinned")) event.preventDefault();
  });
  show();
}
