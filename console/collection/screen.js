// A collection's heading and tabs.

import { recordsTab } from "../records/tab.js";
import { viewAsTab } from "../rules/view-as.js";
import { badge, pageHead } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { href } from "../ui/router.js";
import { fieldsTab } from "./fields.js";
import { kindOf } from "./kinds.js";
import { optionsTab } from "./options.js";
import { rulesTab } from "./rules.js";
import { snippetsTab } from "./snippets.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection } from "../api/types.js" */
/** @import { Route } from "../ui/router.js" */

/**
 * @typedef {object} Tab
 * @property {string} key
 * @property {string} label
 * @property {(space: Space, collection: Collection, query: URLSearchParams)
 *   => HTMLElement | Promise<HTMLElement>} render
 */

/**
 * @param {Collection} collection
 * @returns {Tab[]}
 */
export const tabsOf = ({ attached }) => [
  { key: "records", label: "Records", render: recordsTab },
  { key: "fields", label: "Fields", render: fieldsTab },
  { key: "rules", label: "Rules", render: rulesTab },
  { key: "view-as", label: "View as", render: viewAsTab },
  { key: "api", label: "API", render: snippetsTab },
  ...(attached ? [] : [{ key: "options", label: "Options", render: optionsTab }]),
];

/**
 * The default scope is named only where some collection has the other.
 * @param {Space} space
 * @param {Collection} collection
 */
function scopeBadge(space, { scope, attached }) {
  if (scope === "project") return badge("Project scope", "warn");
  return (
    !attached && space.collections.some((it) => it.scope === "project") && badge("Space scope")
  );
}

/**
 * @param {Space} space
 * @param {Route} route
 */
export async function collectionScreen(space, { name = "", tab, query }) {
  if (space.refusal) throw space.refusal;
  const listed = space.find(name);
  if (!listed) throw new Error(`This space has no collection named “${name}”.`);
  const collection = await space.read(listed);
  const tabs = tabsOf(collection);
  const current = tabs.find(({ key }) => key === tab) ?? tabs[0];
  const links = tabs.map(({ key, label }) => {
    const address = href(space.path, "collections", collection.name, key);
    return h("a", { href: address, "aria-current": key === current.key && "page" }, label);
  });
  return h(
    "div",
    "collection",
    pageHead(collection.name, badge(kindOf(collection).label), scopeBadge(space, collection)),
    h("nav", { class: "tabs", "aria-label": "Collection" }, links),
    h("div", "tab", await current.render(space, collection, query)),
  );
}
