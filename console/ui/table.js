// Tables, and the controls that page through them.

import { isSame } from "../api/json.js";
import { button, iconButton } from "./controls.js";
import { fill, h } from "./dom.js";
import { count, counted } from "./format.js";
import { failure } from "./notices.js";
import { latestOnly } from "./timing.js";

/** @import { CursorPage, Page } from "../api/types.js" */
/** @import { Child, Props } from "./dom.js" */

/**
 * @template T
 * @typedef {object} TableColumn
 * @property {Child} title
 * @property {(item: T) => Child} cell
 * @property {string} [class]
 * @property {Props} [heading]
 */

/** @type {WeakMap<Element, any>} The item of each line that can be opened. */
const itemOf = new WeakMap();

/**
 * @template T
 * @param {string} label
 * @param {TableColumn<T>[]} columns
 * @param {T[]} items
 * @param {(item: T, line: HTMLElement) => unknown} [open] Arrows move to a row, and Enter opens it.
 */
export function table(label, columns, items, open) {
  const lines = items.map((item, index) => {
    const cells = columns.map((column) => h("td", { class: column.class }, column.cell(item)));
    const line = h("tr", { tabindex: open && (index ? -1 : 0) }, cells);
    if (!open) return line;
    itemOf.set(line, item);
    line.addEventListener("click", () => getSelection()?.isCollapsed && open(item, line));
    line.addEventListener("keydown", (event) => {
      const next = { ArrowDown: lines[index + 1], ArrowUp: lines[index - 1] }[event.key];
      if (event.key === "Enter") open(item, line);
      else if (next) next.focus();
      else return;
      event.preventDefault();
    });
    return line;
  });
  const headings = columns.map((it) => h("th", { class: it.class, ...it.heading }, it.title));
  const head = h("thead", {}, h("tr", {}, headings));
  // Without a row to focus, the frame takes the keys that scroll it.
  const frame = { class: "grid", tabindex: !open && 0 };
  return h("div", frame, h("table", { "aria-label": label }, head, h("tbody", {}, lines)));
}

/**
 * @param {Page<unknown>} page
 * @param {string} noun
 * @param {(page: number) => unknown} turn
 */
export function pager({ page, totalPages, totalItems }, noun, turn) {
  const number = h("input", { "aria-label": "Page", inputmode: "numeric", value: page });
  number.addEventListener("change", () => {
    const wanted = Math.trunc(Number(number.value)) || page;
    turn(Math.min(Math.max(wanted, 1), totalPages));
  });
  return h(
    "div",
    "row hint pager",
    h("span", { class: "grow", role: "status" }, counted(totalItems, noun)),
    totalPages > 1 && [
      ["Page", number, `of ${count(totalPages)}`],
      iconButton("left", "Previous page", () => turn(page - 1), { disabled: page <= 1 }),
      iconButton("right", "Next page", () => turn(page + 1), { disabled: page >= totalPages }),
    ],
  );
}

/**
 * Redraws a table and its pager, with the focus and the sideways scroll where they were. The
 * focus follows an item that has moved, or Enter would open the one that took its place.
 * @param {HTMLElement} element
 * @param {...Child} children
 */
export function refill(element, ...children) {
  /** @type {() => HTMLElement[]} */
  const stops = () =>
    ["button", "input", "tr"].flatMap((tag) =>
      [...element.getElementsByTagName(tag)].filter((it) => it instanceof HTMLElement),
    );
  const focused = stops().findIndex((stop) => stop === document.activeElement);
  const id = itemOf.get(stops()[focused])?.id;
  const left = element.querySelector(".grid")?.scrollLeft ?? 0;
  // An input that is removed while it has the focus would report a change in the midst of this.
  stops()[focused]?.blur();
  fill(element, ...children);
  element.querySelector(".grid")?.scrollTo(left, 0);
  const same = stops().find((stop) => id !== undefined && isSame(itemOf.get(stop)?.id, id));
  (same ?? stops()[focused])?.focus();
}

/**
 * A list that is read a page at a time.
 * @template T
 * @param {string} noun
 * @param {(page: number) => Promise<Page<T>>} read
 * @param {(items: T[]) => Child} draw It is also given the empty list.
 */
export function pagedList(noun, read, draw) {
  const element = h("div", "results");
  let current = 1;
  const reload = latestOnly(
    () => read(current),
    (page) => {
      if (page.items.length === 0 && current > 1) return load(Math.max(page.totalPages, 1));
      refill(element, draw(page.items), page.items.length > 0 && pager(page, noun, load));
    },
    (error) => fill(element, failure(error)),
  );
  /** @type {(page?: number) => Promise<void>} */
  const load = (page = current) => {
    current = page;
    return reload();
  };
  return { element, load };
}

/**
 * A list of the admin API, which grows on request.
 * @template T
 * @param {(after?: string) => Promise<CursorPage<T>>} read
 * @param {(items: T[]) => Child} draw
 */
export function growingList(read, draw) {
  const element = h("div", "stack");
  /** @type {CursorPage<T>} */
  let known = { items: [], next: null };
  const fetchMore = latestOnly(
    () => read(known.next ?? undefined),
    ({ items, next }) => {
      known = { items: [...known.items, ...items], next };
      const more = next !== null && h("div", {}, button("Load more", { onclick: fetchMore }));
      refill(element, draw(known.items), more);
    },
    (error) => fill(element, failure(error)),
  );
  const load = () => {
    known = { items: [], next: null };
    return fetchMore();
  };
  return { element, load };
}
