// A file field in a record's form: the stored files, and new ones to upload.

import { filePath } from "../api/space.js";
import { isMultiple, listOf } from "../collection/kinds.js";
import { badge, iconButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { bytes } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { saveFile } from "../ui/transfer.js";
import { touch } from "../ui/unsaved.js";
import { thumbnail } from "./cells.js";

/** @import { Row } from "../api/types.js" */
/** @import { Column } from "./columns.js" */
/** @import { Editing } from "./values.js" */

/**
 * @param {Editing} editing
 * @param {Column} column
 */
export function fileInput({ space, draft }, column) {
  const [{ field }, { row }] = [column, draft];
  const multiple = isMultiple(field);
  const change = { added: /** @type {File[]} */ ([]), removed: /** @type {string[]} */ ([]) };
  draft.files.set(column, change);

  const list = h("div", "stack tight");
  const chooser = h("input", { type: "file", multiple, accept: field.mimeTypes.join(",") });
  chooser.addEventListener("change", () => {
    change.added = [...(multiple ? change.added : []), ...(chooser.files ?? [])];
    chooser.value = "";
    draw();
  });

  /** @type {(name: string, remove: () => unknown) => HTMLElement} */
  const remover = (name, remove) =>
    iconButton("trash", `Remove ${name}`, () => {
      remove();
      draw();
      touch(chooser);
      chooser.focus();
    });

  /** @type {(row: Row, name: string) => HTMLElement} */
  const stored = (row, name) =>
    h(
      "div",
      "row file",
      thumbnail(space, field, row, name) ?? icon("file"),
      h("span", "grow", name),
      !multiple && change.added.length > 0 && badge("To be replaced", "warn"),
      iconButton("download", `Download ${name}`, async () =>
        saveFile(await space.send("GET", filePath(row, name), { bulk: true }), name),
      ),
      remover(name, () => change.removed.push(name)),
    );

  /** @type {(file: File, index: number) => HTMLElement} */
  const pending = (file, index) =>
    h(
      "div",
      "row file",
      icon("upload"),
      h("span", "grow", file.name),
      badge(`${bytes(file.size)} to upload`),
      remover(file.name, () => change.added.splice(index, 1)),
    );

  const draw = () => {
    const kept = listOf(row?.[column.key]).filter((name) => !change.removed.includes(name));
    fill(list, row && kept.map((name) => stored(row, name)), change.added.map(pending));
  };
  draw();
  return h("div", "stack tight", list, chooser);
}
