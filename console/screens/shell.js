// The frame round every screen: the sidebar, and the keys that work everywhere.

import { isAdmin, session } from "../api/session.js";
import { newCollection } from "../collection/create.js";
import { kindOf } from "../collection/kinds.js";
import { iconButton } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { href } from "../ui/router.js";
import { toggleTheme } from "../ui/theme.js";
import { mayLeave } from "../ui/unsaved.js";
import { openPalette } from "./palette.js";
import { openSections } from "./sections.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection } from "../api/types.js" */
/** @import { IconName } from "../ui/icons.js" */
/** @import { Route } from "../ui/router.js" */

/**
 * @param {Space | undefined} space
 * @param {Route} route
 * @param {HTMLElement} content
 */
export function shell(space, route, content) {
  const main = h("main", { tabindex: -1 }, content);
  const toggle = () => {
    menu.ariaExpanded = String(frame.classList.toggle("menu-open"));
  };
  const menu = iconButton("menu", "Menu", toggle, { "aria-expanded": "false" });
  const bar = h("header", "top-bar", menu, h("strong", {}, space?.path ?? "Postern"));
  const frame = h("div", "shell", bar, sidebar(space, route), main);
  return frame;
}

/**
 * @param {Space | undefined} space
 * @param {Route} route
 */
function sidebar(space, route) {
  const [org, project, slug] = space?.path.split("/") ?? [];
  const brand = h(
    "a",
    { class: "brand", href: "#/" },
    h("img", { src: "icon.svg", alt: "", width: 30, height: 30 }),
    h(
      "span",
      {},
      h("strong", {}, slug ?? "Postern"),
      space && h("small", {}, `${org} / ${project}`),
    ),
  );
  const jump = h(
    "button",
    { class: "button jump", onclick: () => openPalette(space) },
    [icon("search"), "Go to…"],
    h("kbd", {}, navigator.userAgent.includes("Mac") ? "⌘K" : "Ctrl K"),
  );
  const links = space ? spaceLinks(space, route) : adminLinks(route);
  const account = h(
    "footer",
    {},
    h("span", "grow", session.get()?.name),
    iconButton("theme", "Switch between light and dark", toggleTheme),
    iconButton("out", "Sign out", () => mayLeave() && session.set(null)),
  );
  return h(
    "aside",
    { class: "sidebar", "aria-label": "Sidebar" },
    brand,
    jump,
    h("nav", { "aria-label": "Main" }, links),
    account,
  );
}

/** @param {Route} route */
const adminLinks = ({ space, section }) => [
  link("space", "Spaces", "#/", !space && !section),
  link("org", "Orgs and projects", "#/orgs", !space && section === "orgs"),
];

/**
 * @param {Space} space
 * @param {Route} route
 */
function spaceLinks(space, { section, name, tab }) {
  /** @param {Collection} collection */
  const entry = (collection) => {
    const address = href(space.path, "collections", collection.name, tab ?? "records");
    return link(kindOf(collection).icon, collection.name, address, collection.name === name);
  };
  const sections = openSections().map(({ key, label, icon }) =>
    link(icon, label, href(space.path, key), key === (section || "overview")),
  );
  const members = space.members();
  const add = iconButton("plus", "New collection", () => newCollection(space));
  const managed = space.collections.filter(({ system, attached }) => !system && !attached);
  const attached = space.collections.filter((collection) => collection.attached);
  const schemas = Map.groupBy(attached, (collection) => collection.attached?.db);
  return [
    isAdmin() && link("left", "All spaces", "#/", false),
    h("div", "sections", sections),
    members &&
      link("auth", "Members", href(space.path, "collections", members.name, "records"), false),
    h("div", "group", "Collections", add),
    managed.length > 0
      ? managed.map(entry)
      : h("p", "hint", space.refusal ? "Not available" : "None yet"),
    ...[...schemas].map(([db, tables]) => [
      h("div", "group", `Attached: ${db}`),
      ...tables.map(entry),
    ]),
    h("div", "group", "System"),
    space.collections.filter(({ system }) => system).map(entry),
  ];
}

/**
 * @param {IconName} name
 * @param {string} label
 * @param {string} address
 * @param {boolean} isCurrent
 */
const link = (name, label, address, isCurrent) =>
  h("a", { href: address, "aria-current": isCurrent && "page" }, icon(name), h("span", {}, label));

addEventListener("keydown", (event) => {
  if (document.querySelector("dialog")) return;
  const isTyping =
    event.target instanceof Element && event.target.matches("input, textarea, select");
  const isCommand = event.ctrlKey || event.metaKey;
  const shortcut = isCommand ? event.key === "k" : !isTyping && !event.altKey;
  const selector = isCommand ? ".jump" : { "/": "[data-search]", n: "[data-new]" }[event.key];
  const target = shortcut && selector && document.querySelector(selector);
  if (!(target instanceof HTMLElement)) return;
  event.preventDefault();
  if (target instanceof HTMLButtonElement) target.click();
  else target.focus();
});
