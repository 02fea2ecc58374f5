// Files on their way from and to the user's machine.

import { h } from "./dom.js";

/**
 * A plain link would carry no credential, so a file is fetched first and then handed over.
 * @param {Response} response
 * @param {string} name
 */
export async function saveFile(response, name) {
  // Without its own type, an uploaded page can never run in the console's origin.
  const blob = new Blob([await response.blob()], { type: "application/octet-stream" });
  const address = URL.createObjectURL(blob);
  h("a", { href: address, download: name }).click();
  URL.revokeObjectURL(address);
}

/**
 * Calls `take` with a file that is dropped on `element`.
 * @param {HTMLElement} element
 * @param {(file: File) => unknown} take
 */
export function acceptDrop(element, take) {
  element.addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    element.classList.add("dropping");
  });
  element.addEventListener("dragleave", () => element.classList.remove("dropping"));
  element.addEventListener("drop", (event) => {
    element.classList.remove("dropping");
    const file = event.dataTransfer?.files[0];
    if (!file) return;
    event.preventDefault();
    take(file);
  });
}

/**
 * The file of a file input. A browser will not read one that has changed since it was chosen, and an
 * upload of it would fail just as if the gateway were down.
 * @param {HTMLInputElement} chooser It is emptied in that case, so the same file can be chosen anew.
 */
export async function chosenFile(chooser) {
  const file = chooser.files?.[0];
  if (!file) throw new Error("Choose a file.");
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    chooser.value = "";
    throw new Error(`${file.name} has changed or moved since you chose it. Choose it again.`);
  }
  return file;
}

/** A bar that is shown while an upload runs. Once all is sent, it waits for the gateway. */
export function progressBar() {
  const bar = h("progress", { "aria-label": "Progress" });
  const caption = h("span", { class: "hint", role: "status" });
  const element = h("div", { class: "progress", hidden: true }, bar, caption);
  let latest = 0;

  /**
   * @template T
   * @param {string} waiting What the gateway does once it has the file.
   * @param {(onprogress: (fraction: number) => void) => Promise<T>} send
   */
  const during = async (waiting, send) => {
    const turn = ++latest;
    const show = (/** @type {number} */ fraction) => {
      if (fraction < 1) bar.value = fraction;
      else bar.removeAttribute("value");
      caption.textContent = fraction < 1 ? `Sending: ${Math.floor(fraction * 100)}%` : waiting;
    };
    show(0);
    element.hidden = false;
    return send(show).finally(() => turn === latest && (element.hidden = true));
  };
  return { element, during };
}
