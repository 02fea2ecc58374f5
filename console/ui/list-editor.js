// Edits an array of a draft, one row for each item.

import { button, iconButton } from "./controls.js";
import { fill, h } from "./dom.js";
import { clearFaults, goToFault, showInvalid } from "./faults.js";
import { touch } from "./unsaved.js";

/** @import { Child } from "./dom.js" */

/**
 * @template T
 * @param {T[]} items Changed in place.
 * @param {object} options
 * @param {string} options.noun
 * @param {() => T} options.create
 * @param {(item: T, index: number) => Child} options.row
 * @param {(item: T) => boolean} [options.isFixed] Whether an item cannot be removed.
 * @param {boolean} [options.ordered]
 */
export function listEditor(items, { noun, create, row, isFixed, ordered }) {
  const list = h("div", "list-editor");
  const add = button(`Add ${noun}`, { icon: "plus" });
  const stored = new Set(items);

  /**
   * @param {() => unknown} change
   * @param {() => Element | null | undefined} focused
   * @param {Element} [removed] The row that the change takes away.
   */
  const edit = (change, focused, removed) => {
    // Text that cannot be read is not in the items, so drawing the rows again would drop it.
    clearFaults(list);
    if (showInvalid(list, (it) => it.validity.customError && !removed?.contains(it))) {
      return goToFault(list);
    }
    change();
    draw();
    touch(list);
    const target = focused();
    (target instanceof HTMLElement ? target : add).focus();
  };

  /** @param {number} index */
  const raise = (index) =>
    edit(
      () => items.splice(index - 1, 0, ...items.splice(index, 1)),
      () => list.children[index - 1].querySelector(".tools button:enabled"),
    );

  /** @param {number} index */
  const remove = (index) =>
    edit(
      () => items.splice(index, 1),
      () => add,
      list.children[index],
    );

  /** @param {T} item */
  const dropIfNew = (item) => {
    if (stored.has(item) || !items.includes(item)) return;
    items.splice(items.indexOf(item), 1);
    draw();
  };

  const draw = () => {
    const rows = items.map((item, index) => {
      const tools = [
        ordered && iconButton("up", "Move up", () => raise(index), { disabled: index === 0 }),
        iconButton("trash", `Remove ${noun}`, () => remove(index), { disabled: isFixed?.(item) }),
      ];
      const content = h("div", "grow", row(item, index));
      content.addEventListener("postern:drop", () => dropIfNew(item));
      return h("div", "item", content, h("div", "tools", tools));
    });
    fill(list, rows);
  };

  add.addEventListener("click", () =>
    edit(
      () => items.push(create()),
      () => list.lastElementChild?.querySelector("input, textarea"),
    ),
  );
  draw();
  return h("div", "stack tight", list, h("div", {}, add));
}
