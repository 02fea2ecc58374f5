// Importing a spreadsheet into a collection, and exporting one. The gateway reads the file.

import { adminPath } from "../api/admin.js";
import { queryString, send, upload, url } from "../api/http.js";
import { isSecret } from "../collection/kinds.js";
import { folded } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { counted } from "../ui/format.js";
import { inputs, labelled, limit } from "../ui/inputs.js";
import { failure, notice, toast } from "../ui/notices.js";
import { table } from "../ui/table.js";
import { latestOnly } from "../ui/timing.js";
import { acceptDrop, chosenFile, progressBar, saveFile } from "../ui/transfer.js";
import { columnNamed } from "./columns.js";
import { brief } from "./names.js";

/** @import { Collection, Json } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */
/** @import { Place } from "./history.js" */

/** @typedef {{ rows: number, fields: string[], notes: string[], sample: unknown[][] }} Reading */

const DETECTED = "Detected";

/**
 * The keys are the flags of `postern import`, which the gateway's messages name.
 * @type {Spec[]}
 */
const OPTIONS = [
  {
    key: "dates",
    label: "--dates",
    choices: { "": DETECTED, dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  },
  { key: "decimal", label: "--decimal", choices: { "": DETECTED, point: "Point", comma: "Comma" } },
  { key: "separator", label: "--separator", props: { placeholder: DETECTED } },
  { key: "encoding", label: "--encoding", props: { placeholder: DETECTED } },
  limit("header-line", "--header-line", DETECTED),
  limit("first-line", "--first-line", "Below the header"),
  limit("last-line", "--last-line", "The end"),
  limit("years-from", "--years-from", "1950"),
  { key: "records", label: "--records", props: { placeholder: DETECTED } },
  { key: "rename", label: "--rename", kind: "lines", props: { placeholder: "Post code=zip" } },
  { key: "type", label: "--type", kind: "lines", props: { placeholder: "Price=number" } },
  { key: "skip", label: "--skip", kind: "lines", props: { placeholder: "One column a line" } },
];

/** @param {Place} place */
const routeOf = ({ space, collection }) =>
  adminPath(space.path) + url`/collections/${collection.name}`;

/**
 * @param {Place} place
 * @param {string} filter The one that is applied, which the route cannot take.
 */
export async function exportSheet(place, filter) {
  const response = await send("GET", `${routeOf(place)}/export`, { bulk: true });
  await saveFile(response, `${place.collection.name}.csv`);
  if (filter) toast("The file has all records: the filter does not apply to it.", { long: true });
}

/**
 * @param {Place} place
 * @param {File} [file]
 */
export function importSheet(place, file) {
  /** @type {Json} */
  const options = {};
  const [reading, progress] = [h("div", "stack"), progressBar()];
  const choices = folded("How to read it", inputs(options, OPTIONS));

  /** @type {(waiting: string, query?: Json) => Promise<Reading>} */
  const post = async (waiting, query) => {
    const body = await chosenFile(chooser);
    const format = /\.(nd)?jsonl?$/i.test(body.name) ? "json" : "csv";
    const path = `${routeOf(place)}/import${queryString({ ...options, format, ...query })}`;
    return progress.during(waiting, (onprogress) => upload(path, body, onprogress));
  };
  const preview = latestOnly(
    () => post("Reading…", { preview: "true" }),
    (found) => fill(reading, describe(place.collection, found)),
    (error) => {
      fill(reading, failure(error));
      choices.open = true;
    },
  );
  /** @param {File} [chosen] */
  const choose = (chosen) => {
    fill(reading);
    const transfer = new DataTransfer();
    if (chosen) transfer.items.add(chosen);
    chooser.files = transfer.files;
    if (chosen) preview();
  };
  const chooser = h("input", { type: "file", accept: ".csv,.tsv,.txt,.json,.jsonl,.ndjson" });
  chooser.addEventListener("change", () => choose(chooser.files?.[0]));
  choices.addEventListener("change", () => chooser.value && preview());

  const submit = async () => {
    const { rows } = await post("Storing the records…");
    dialog.close();
    await place.changed();
    toast(`Imported ${counted(rows, "record")}`);
  };
  const hint = "CSV or JSON. Its rows are added, all or none. No rule or hook applies.";
  const content = form(
    { label: "Import", submit, disposable: true, actions: progress.element },
    labelled({ label: "File", hint }, "file", chooser),
    reading,
    choices,
  );
  const dialog = openDialog(`Import into ${place.collection.name}`, () => content, "drawer");
  acceptDrop(dialog, choose);
  choose(file);
}

/** @param {unknown} value Of a secret. An empty one stays so, since it gives an account no password. */
const masked = (value) => brief(value) && h("span", "hint", "Not shown");

/**
 * @param {Collection} collection
 * @param {Reading} reading
 */
function describe(collection, { rows, fields, notes, sample }) {
  const columns = fields.map((title, index) => {
    const field = columnNamed(collection, title)?.field;
    const show = field && isSecret(field) ? masked : brief;
    return { title, cell: (/** @type {unknown[]} */ values) => show(values[index]) };
  });
  const start = sample.length < rows ? ` These are the first ${sample.length}.` : "";
  return [
    h("p", { role: "status" }, `The file has ${counted(rows, "record")}.${start}`),
    ...notes.map((note) => notice("warn", note)),
    table("Preview", columns, sample),
  ];
}
