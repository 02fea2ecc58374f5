// The operator's list of spaces, and making a new one.

import { admin, pathOf } from "../api/admin.js";
import { isOperator } from "../api/session.js";
import { badge, button, pageHead, searchBox } from "../ui/controls.js";
import { openDialog, showSecrets } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { icon } from "../ui/icons.js";
import { input, inputs } from "../ui/inputs.js";
import { empty } from "../ui/notices.js";
import { go, href, remember, scopeHref } from "../ui/router.js";
import { growingList } from "../ui/table.js";
import { debounced } from "../ui/timing.js";

/** @import { Profile } from "../api/types.js" */

/** @param {URLSearchParams} query */
export async function spacesScreen(query) {
  const box = searchBox("Find a space", query.get("search") ?? "");
  const search = () => box.value.replaceAll(" ", "");
  const nothing = () =>
    search()
      ? empty("search", "No such space", "Try fewer letters.")
      : empty(
          "space",
          "Make your first space",
          "A space is one API, with its own collections, rules, users and keys.",
        );
  const list = growingList(
    (after) => admin.list("spaces", { search: search(), after }),
    (items) => (items.length > 0 ? byOrg(items) : nothing()),
  );
  const narrow = () => {
    if (!box.isConnected) return;
    remember({ search: search() });
    list.load();
  };
  box.addEventListener("input", debounced(narrow));
  await list.load();
  const create = button("New space", {
    kind: "primary",
    icon: "plus",
    "data-new": true,
    onclick: newSpace,
  });
  return h("div", "page", pageHead("Spaces", create), box, list.element);
}

/** @param {Profile[]} spaces */
const byOrg = (spaces) =>
  [...Map.groupBy(spaces, ({ org }) => org.slug)].map(([name, own]) =>
    h(
      "section",
      "stack tight",
      h("h2", "hint", isOperator() ? h("a", { href: scopeHref(name) }, name) : name),
      spaceLinks(own),
    ),
  );

/** @param {Profile[]} spaces */
export const spaceLinks = (spaces) => h("div", "entries", spaces.map(entry));

/** @param {string} placeholder */
export const slug = (placeholder) => ({
  placeholder,
  required: true,
  pattern: "[a-z0-9_\\-]{1,63}",
  title: "Use up to 63 lower-case letters, digits, - and _.",
});

/** @param {Profile} profile */
function entry(profile) {
  const { project, space, attach, rateLimit, suspended } = profile;
  const limit = rateLimit
    ? `Up to ${rateLimit.perSecond.toLocaleString()} requests/s`
    : "No rate limit";
  const schemas = attach.map(({ schema }) => badge([icon("attached"), schema]));
  return h(
    "a",
    { class: "row", href: href(pathOf(profile)) },
    icon("space"),
    h("strong", {}, `${project.slug} / ${space.slug}`),
    suspended && badge("Suspended", "warn"),
    schemas,
    h("span", "hint", limit),
  );
}

function newSpace() {
  const draft = { org: "", project: "", space: "", schema: "" };
  const submit = async () => {
    const path = `${draft.org}/${draft.project}/${draft.space}`;
    const profile = await admin.create(
      path,
      draft.schema ? { attach: [{ schema: draft.schema }] } : {},
    );
    dialog.close();
    await showSpaceSecrets(profile);
    go(href(path));
  };
  const dialog = openDialog("New space", () =>
    form(
      { label: "Create space", submit },
      inputs(draft, [
        { key: "org", label: "Org", props: slug("acme") },
        { key: "project", label: "Project", props: slug("shop") },
        { key: "space", label: "Space", props: slug("prod") },
      ]),
      isOperator() &&
        input(draft, {
          key: "schema",
          label: "Attach a schema",
          hint: "Optional. Its tables are served as they stand, locked until you give them rules.",
          props: { placeholder: "public" },
        }),
    ),
  );
}

/** @param {Profile} profile A reply that holds new secrets. */
export const showSpaceSecrets = ({ jwtSecret, serverKey }) =>
  showSecrets("The space’s secrets", [
    { label: "JWT secret", hint: "Signs tokens for your own users.", value: jwtSecret },
    { label: "Server key", hint: "Lets your backend say who is calling.", value: serverKey },
  ]);
