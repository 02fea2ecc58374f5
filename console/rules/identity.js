// Choosing whom to view as: a guest, an account, or the bearer of a token with some claims.

import { session } from "../api/session.js";
import { recordPicker } from "../records/picker.js";
import { segments } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { input } from "../ui/inputs.js";
import { debounced } from "../ui/timing.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json } from "../api/types.js" */

/**
 * @typedef {object} Identity
 * @property {"guest" | "account" | "claims"} kind
 * @property {string} name
 * @property {Json} as As the explain route takes it.
 */

/** @type {Identity} */
const GUEST = { kind: "guest", name: "A guest", as: {} };

/**
 * The last choice in each space, so that it holds from one collection to the next.
 * @type {Map<string, Identity>}
 */
const chosen = new Map();
session.onChange(() => chosen.clear());

/** @param {Space} space */
export const identityIn = (space) => chosen.get(space.path) ?? GUEST;

/**
 * Takes the caller that an address names, as the links of the log do.
 * @param {Space} space
 * @param {URLSearchParams} query It has `guest`, or an id in `as` with any auth collection in `of`.
 */
export function takeIdentity(space, query) {
  const [id, accounts] = [query.get("as"), space.find(query.get("of") ?? "")];
  if (query.has("guest")) chosen.set(space.path, GUEST);
  if (!id) return;
  /** @type {Identity} */
  const identity = accounts
    ? { kind: "account", name: `${accounts.name} ${id}`, as: { collection: accounts.name, id } }
    : { kind: "claims", name: "This token", as: { claims: { sub: id } } };
  chosen.set(space.path, identity);
}

/**
 * @param {Space} space
 * @param {() => unknown} onchange
 */
export function identityPicker(space, onchange) {
  /** @param {Identity} identity */
  const choose = (identity) => {
    chosen.set(space.path, identity);
    onchange();
  };
  const present = identityIn(space);

  const accounts = space.collections.filter(({ type, system }) => type === "auth" && !system);
  const sources = accounts.map((collection) => ({ collection }));
  const picker = recordPicker(space, sources, ({ value: id, label, collection }) => {
    picker.input.value = label;
    choose({ kind: "account", name: label, as: { collection: collection.name, id } });
  });
  picker.input.ariaLabel = "Account to view as";
  picker.input.addEventListener("focus", () => picker.input.select());
  if (present.kind === "account") picker.input.value = present.name;

  const draft = { claims: present.as.claims ?? { sub: "ann", roles: ["editor"] } };
  const useClaims = () => choose({ kind: "claims", name: "This token", as: { ...draft } });
  const props = { oninput: debounced(useClaims) };
  const claims = input(draft, { key: "claims", label: "Token claims", kind: "json-line", props });

  const details = { guest: null, account: picker.element, claims };
  const detail = h("div", "grow unlabelled", details[present.kind]);
  /** @type {Record<string, string>} */
  const kinds = {
    guest: "Guest",
    ...(accounts.length > 0 && { account: "Account" }),
    claims: "Token",
  };
  const kind = segments("View as", kinds, present.kind, (kind) => {
    fill(detail, details[/** @type {Identity["kind"]} */ (kind)]);
    picker.input.value = "";
    if (kind === "claims") useClaims();
    else choose(GUEST);
  });
  return [kind, detail];
}
