// "Go to…": any space, collection or tab, by a few letters of its name.

import { admin, pathOf } from "../api/admin.js";
import { isAdmin } from "../api/session.js";
import { tabsOf } from "../collection/screen.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { messageOf, toast } from "../ui/notices.js";
import { href } from "../ui/router.js";
import { suggestions } from "../ui/suggestions.js";
import { debounced, latestOnly } from "../ui/timing.js";
import { openSections } from "./sections.js";

/** @import { Space } from "../api/space.js" */
/** @typedef {{ label: string, detail: string, address: string }} Place */

const MAX_SHOWN = 50;

/** @param {Space | undefined} space */
export async function openPalette(space) {
  const places = space ? placesIn(space) : [];
  /** @type {Place[]} */
  let spaces = [];
  const search = h("input", {
    "aria-label": "Go to",
    placeholder: "A collection, a tab or a space",
  });
  const list = suggestions(search, (/** @type {Place} */ { address }) => {
    dialog.close();
    location.hash = address;
  });
  const narrow = () => {
    const words = search.value.toLowerCase().split(" ");
    const fits = (/** @type {Place} */ { label, detail }) =>
      words.every((word) => `${label} ${detail}`.toLowerCase().includes(word));
    list.show([...places, ...spaces].filter(fits).slice(0, MAX_SHOWN));
  };
  search.addEventListener("input", narrow);
  const dialog = openDialog("Go to", () => [search, list.element], "palette");
  search.focus();
  narrow();

  if (!isAdmin()) return;
  const findSpaces = latestOnly(
    () => admin.list("spaces", { search: search.value.trim().split(" ")[0], limit: MAX_SHOWN }),
    ({ items }) => {
      spaces = items
        .map(pathOf)
        .map((path) => ({ label: path, detail: "Space", address: href(path) }));
      narrow();
    },
    (error) => toast(messageOf(error), { bad: true }),
  );
  search.addEventListener("input", debounced(findSpaces));
  await findSpaces();
}

/**
 * @param {Space} space
 * @returns {Place[]}
 */
function placesIn({ path, collections }) {
  const tabs = collections
    .toSorted((a, b) => Number(a.system) - Number(b.system))
    .flatMap((collection) =>
      tabsOf(collection).map(({ key, label }) => ({
        label: collection.name,
        detail: label,
        address: href(path, "collections", collection.name, key),
      })),
    );
  return [
    ...tabs.filter(({ detail }) => detail === "Records"),
    ...openSections().map(({ key, label }) => ({ label, detail: path, address: href(path, key) })),
    ...tabs.filter(({ detail }) => detail !== "Records"),
  ];
}
