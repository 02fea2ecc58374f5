// The files of a space's hooks, with an editor for the chosen one.

import { FaultError, INVALID } from "../api/error.js";
import { button, iconButton } from "../ui/controls.js";
import { confirmThen, openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { input } from "../ui/inputs.js";
import { empty } from "../ui/notices.js";
import { remember } from "../ui/router.js";
import { touch } from "../ui/unsaved.js";
import { scriptEditor } from "./editor.js";

/**
 * @param {Map<string, string>} files Changed in place.
 * @param {string | null} first The one to show.
 */
export function fileEditor(files, first) {
  const [list, pane] = [h("div", "file-list"), h("div", { class: "grow", "data-path": "files" })];
  /** @type {Map<string, ReturnType<typeof scriptEditor>>} An editor keeps its caret while it is hidden. */
  const editors = new Map();
  const names = () =>
    [...files.keys()].sort(
      (a, b) => Number(a.includes("/")) - Number(b.includes("/")) || a.localeCompare(b),
    );

  /** @param {string | undefined} chosen */
  const show = (chosen) => {
    const choose = (/** @type {string} */ name) => {
      show(name);
      remember({ file: name });
      editors.get(name)?.area.focus({ preventScroll: true });
    };
    const entries = names().map((name) =>
      button(name, {
        kind: "quiet",
        "aria-current": name === chosen && "true",
        onclick: () => choose(name),
      }),
    );
    fill(
      list,
      entries,
      button("Add file", { icon: "plus", onclick: () => askForName(files, add) }),
    );
    if (chosen === undefined) {
      return fill(
        pane,
        empty("code", "No files yet", "Those named *.pb.js are run, and can require the others."),
      );
    }
    const editor =
      editors.get(chosen) ??
      scriptEditor(chosen, files.get(chosen) ?? "", (text) => files.set(chosen, text));
    editors.set(chosen, editor);
    const head = h(
      "div",
      "row spread",
      h("code", {}, chosen),
      iconButton("trash", `Remove ${chosen}`, () => remove(chosen)),
    );
    fill(pane, head, editor.element);
  };
  /** @param {string} name */
  const add = (name) => {
    files.set(name, "");
    show(name);
    touch(pane);
    editors.get(name)?.area.focus();
  };
  /** @param {string} name */
  const remove = async (name) => {
    const question = {
      title: `Remove ${name}?`,
      text: "It is deleted when you save.",
      label: "Remove file",
    };
    if (!(await confirmThen(question, async () => files.delete(name)))) return;
    editors.delete(name);
    show(names()[0]);
    touch(pane);
  };

  /**
   * @param {string} name
   * @param {number | null} line
   */
  const showError = (name, line) => {
    if (!files.has(name)) return;
    show(name);
    if (line) editors.get(name)?.showError(line);
  };
  show(first !== null && files.has(first) ? first : names()[0]);
  return { element: h("div", "files", list, pane), showError };
}

/**
 * @param {Map<string, string>} files
 * @param {(name: string) => void} add
 */
function askForName(files, add) {
  const draft = { name: files.size === 0 ? "main.pb.js" : "" };
  openDialog("Add a file", (close) => {
    const submit = async () => {
      const name = draft.name.trim();
      if (files.has(name))
        throw new FaultError(INVALID, [["name", "There is a file of this name."]]);
      close();
      add(name);
    };
    const props = { required: true, class: "mono", placeholder: "orders.pb.js, or lib/util.js" };
    return form(
      { label: "Add", submit, disposable: true },
      input(draft, { key: "name", label: "Path", props }),
    );
  });
}
