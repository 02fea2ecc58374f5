// The list of a combobox: arrows move, Enter picks, Escape closes.

import { fill, h, uniqueId } from "./dom.js";

/**
 * @template {{ label: string, detail?: string }} Item
 * @param {HTMLElement} input
 * @param {(item: Item) => void} pick
 */
export function suggestions(input, pick) {
  const described = { role: "listbox", "aria-label": "Suggestions", id: uniqueId() };
  const element = h("ul", { class: "suggestions", tabindex: -1, ...described });
  /** @type {Item[]} */
  let items = [];
  let active = 0;

  /** @param {Item} item */
  const choose = (item) => {
    show([]);
    pick(item);
  };

  /** @param {number} index */
  const activate = (index) => {
    active = index;
    [...element.children].forEach((option, at) => (option.ariaSelected = String(at === index)));
    const option = element.children.item(index);
    input.setAttribute("aria-activedescendant", option?.id ?? "");
    option?.scrollIntoView({ block: "nearest" });
  };

  /**
   * @param {Item[]} offered
   * @param {boolean} [isFirstActive] Whether Enter picks the first item before any arrow is pressed.
   */
  const show = (offered, isFirstActive = true) => {
    items = offered;
    const options = items.map((item) => {
      const props = { role: "option", id: uniqueId(), onclick: () => choose(item) };
      return h("li", props, h("span", {}, item.label), h("small", {}, item.detail));
    });
    fill(element, options);
    element.hidden = items.length === 0;
    if (isCombobox) input.ariaExpanded = String(!element.hidden);
    activate(isFirstActive ? 0 : -1);
    if (!element.hidden) element.scrollIntoView({ block: "nearest" });
  };

  // A textarea cannot take the role, and names its suggestions without it.
  const isCombobox = input instanceof HTMLInputElement;
  if (isCombobox) input.role = "combobox";
  input.ariaAutoComplete = "list";
  input.setAttribute("aria-controls", element.id);
  input.addEventListener("blur", () => show([]));
  element.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    if (items.length === 0 || event.ctrlKey || event.metaKey) return;
    if (event.key === "ArrowDown") activate((active + 1) % items.length);
    else if (event.key === "ArrowUp") activate((active > 0 ? active : items.length) - 1);
    else if (event.key === "Enter" && active >= 0) choose(items[active]);
    else if (event.key === "Escape" && !input.closest(".palette")) show([]);
    else return;
    event.preventDefault();
  });
  show([]);
  return { element, show };
}
