// Starts the console, and shows the screen that the address names.

import { scopeScreen, scopesScreen } from "./admin/scopes.js";
import { spacesScreen } from "./admin/spaces.js";
import { ApiError, isRefusal } from "./api/error.js";
import { isOperator, session } from "./api/session.js";
import { Space } from "./api/space.js";
import { collectionScreen } from "./collection/screen.js";
import { SECTIONS } from "./screens/sections.js";
import { shell } from "./screens/shell.js";
import { signInAgain, signInScreen } from "./screens/sign-in.js";
import { button } from "./ui/controls.js";
import { h } from "./ui/dom.js";
import { empty, messageOf, toast } from "./ui/notices.js";
import { currentRoute, href, startRouter } from "./ui/router.js";
import { applyTheme } from "./ui/theme.js";

/** @import { Route } from "./ui/router.js" */

/** @param {Route} route */
async function screenFor(route) {
  const signedIn = session.get();
  if (!signedIn) return signInScreen(route.space);
  if (signedIn.space && route.space !== signedIn.space) {
    if (route.space) toast(`You are a superuser of ${signedIn.space} only.`, { bad: true });
    history.replaceState(null, "", href(signedIn.space));
    return screenFor(currentRoute());
  }
  let space;
  try {
    space = route.space ? await Space.open(route.space) : undefined;
    return shell(space, route, await (space ? spaceScreen(space, route) : adminScreen(route)));
  } catch (error) {
    const isMissing = route.space && !space && isRefusal(error, 401, 404);
    return shell(space, route, isMissing ? missingSpace(route.space) : failedScreen(error));
  }
}

/** @param {Route} route */
function adminScreen({ section, name, query }) {
  if (section !== "orgs") return spacesScreen(query);
  return name ? scopeScreen(name) : scopesScreen();
}

/**
 * @param {Space} space
 * @param {Route} route
 */
function spaceScreen(space, route) {
  if (route.section === "collections") return collectionScreen(space, route);
  const section = SECTIONS.find(({ key }) => key === route.section) ?? SECTIONS[0];
  if (space.refusal && !section.isAlwaysOpen) throw space.refusal;
  return section.render(space, route);
}

/** @param {string | undefined} path */
function missingSpace(path) {
  const text = isOperator()
    ? `There is no space ${path}.`
    : `The space ${path} is outside this key’s scope, or does not exist.`;
  const link = h("a", { class: "button", href: "#/" }, "Show your spaces");
  return h(
    "div",
    "page",
    h("h1", {}, "No such space"),
    empty("search", "Nothing is here", text, link),
  );
}

/** @param {unknown} error */
function failedScreen(error) {
  const again = button("Try again", { onclick: show });
  const problem = empty("alert", "This could not be shown", messageOf(error), again);
  return h("div", "page", h("h1", {}, "Not available"), problem);
}

let latest = 0;

/** The old screen stays until the new one is ready, so nothing flickers. */
async function show() {
  const turn = ++latest;
  const link = document.activeElement?.closest("nav a")?.getAttribute("href");
  document.body.setAttribute("aria-busy", "true");
  for (const dialog of document.querySelectorAll("dialog")) {
    if (!dialog.matches(".pinned")) dialog.close();
  }
  // The old screen takes no more edits, since they would go with it.
  for (const form of document.querySelectorAll("#app form")) {
    form.classList.remove("changed");
    form.setAttribute("inert", "");
  }
  const screen = await screenFor(currentRoute());
  if (turn !== latest) return;
  document.body.removeAttribute("aria-busy");

  const scrolled = document.querySelector(".sidebar nav")?.scrollTop ?? 0;
  document.getElementById("app")?.replaceWith(h("div", { id: "app" }, screen));
  screen.querySelector(".sidebar nav")?.scrollTo(0, scrolled);
  screen.querySelector(".sidebar [aria-current]")?.scrollIntoView({ block: "nearest" });
  document.title = [screen.querySelector("h1")?.textContent, "Postern"].filter(Boolean).join(" · ");

  const sameLink = link && screen.querySelector(`nav a[href="${CSS.escape(link)}"]`);
  const isShown = sameLink && sameLink.checkVisibility();
  const target = isShown
    ? sameLink
    : (screen.querySelector("[autofocus]") ?? screen.querySelector("main"));
  if (target instanceof HTMLElement) target.focus({ preventScroll: true });
}

// A mailed link leads here when a space's `appURL` is the gateway's own address.
if (location.hash.startsWith("#/auth/")) {
  location.replace(`?account${location.hash}`);
} else {
  applyTheme();
  addEventListener("unhandledrejection", (event) => {
    toast(messageOf(event.reason), { bad: true });
    if (event.reason instanceof ApiError) event.preventDefault();
  });
  session.onChange(show);
  session.onEnd(signInAgain);
  startRouter(show);
}
