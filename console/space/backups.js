// A space's backups: making, downloading and restoring one, and the schedule.

import { queryString, upload, url } from "../api/http.js";
import { button, card, iconButton, pageHead } from "../ui/controls.js";
import { confirmThen, openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { bytes, moment } from "../ui/format.js";
import { input, inputs, labelled, whole } from "../ui/inputs.js";
import { empty, toast } from "../ui/notices.js";
import { go } from "../ui/router.js";
import { table } from "../ui/table.js";
import { chosenFile, progressBar } from "../ui/transfer.js";
import { bucketInputs, readSettings } from "./settings-form.js";

/** @import { Space } from "../api/space.js" */
/** @import { Spec } from "../ui/inputs.js" */
/** @import { TableColumn } from "../ui/table.js" */

/** @typedef {{ key: string, size: number, modified: string }} Backup */

/** @type {Spec[]} */
const SCHEDULE = [
  {
    key: "backups.cron",
    label: "Cron expression",
    hint: "In UTC. 0 3 * * * is every night at 03:00.",
    examples: ["0 3 * * *", "0 3 * * 0", "0 * * * *"],
    props: { placeholder: "Never", class: "mono" },
  },
  whole("backups.cronMaxKeep", "Scheduled backups to keep"),
];

/** @param {Backup} backup */
const pathOf = ({ key }) => url`/api/backups/${key}`;

/** @param {Space} space */
export async function backupsScreen(space) {
  const list = h("div");
  const load = async () => {
    /** @type {Backup[]} */
    const backups = await space.request("GET", "/api/backups");
    const text = "A backup holds the space’s collections, records, files and settings.";
    const nothing = h("div", "card", empty("archive", "No backups yet", text));
    fill(list, backups.length > 0 ? table("Backups", columns(space, load), backups) : nothing);
  };
  const [{ draft, editor }] = await Promise.all([readSettings(space), load()]);
  const actions = h(
    "div",
    "row",
    button("Upload…", { icon: "upload", onclick: () => send(space, load) }),
    button("New backup", {
      kind: "primary",
      icon: "plus",
      "data-new": true,
      onclick: () => create(space, load),
    }),
  );
  const settings = editor(
    card("Schedule", null, inputs(draft, SCHEDULE)),
    card(
      "Storage",
      "Without a bucket of their own, backups are kept in the installation’s storage.",
      bucketInputs(space, draft.backups.s3, "backups.s3.", "backups"),
    ),
  );
  return h("div", "page", pageHead("Backups", actions), list, settings);
}

/**
 * @param {Space} space
 * @param {() => unknown} changed
 * @returns {TableColumn<Backup>[]}
 */
const columns = (space, changed) => [
  { title: "Name", cell: ({ key }) => h("code", {}, key) },
  // An uploaded backup was made earlier than this, and the list does not say when.
  { title: "Stored", cell: ({ modified }) => moment(modified) },
  { title: "Size", cell: ({ size }) => bytes(size) },
  {
    title: "Actions",
    class: "actions",
    cell: (it) => [
      iconButton("download", `Download ${it.key}`, () => download(space, it)),
      iconButton("history", `Restore ${it.key}`, () => restore(space, it)),
      iconButton("trash", `Delete ${it.key}`, () => remove(space, it, changed)),
    ],
  },
];

/**
 * @param {Space} space
 * @param {() => unknown} changed
 */
function create(space, changed) {
  const draft = { name: "" };
  openDialog("New backup", (close) => {
    const submit = async () => {
      const name = draft.name.trim().replace(/^(?!.*\.(tar|zip)$).+/, "$&.tar");
      await space.request("POST", "/api/backups", { body: { name }, bulk: true });
      close();
      await changed();
      toast("The backup is made");
    };
    const hint = "Lower-case letters, digits, - and _.";
    const name = input(draft, {
      key: "name",
      label: "Name",
      hint,
      props: { placeholder: "The date and time" },
    });
    return form({ label: "Make backup", submit, disposable: true }, name);
  });
}

/**
 * @param {Space} space
 * @param {() => unknown} changed
 */
function send(space, changed) {
  const [chooser, progress] = [
    h("input", { type: "file", accept: ".tar,.zip", required: true }),
    progressBar(),
  ];
  openDialog("Upload a backup", (close) => {
    const submit = async () => {
      const body = new FormData();
      body.append("file", await chosenFile(chooser));
      await progress.during("Checking…", (onprogress) =>
        upload(`${space.prefix}/api/backups/upload`, body, onprogress),
      );
      close();
      await changed();
      toast("The backup is uploaded");
    };
    const options = { label: "Upload", submit, disposable: true, actions: progress.element };
    return form(options, labelled({ label: "Archive" }, "file", chooser));
  });
}

/**
 * A link with a short-lived token lets the browser stream an archive of any size to disk.
 * @param {Space} space
 * @param {Backup} backup
 */
async function download(space, backup) {
  const href = space.url + pathOf(backup) + queryString({ token: await space.fileToken() });
  h("a", { href, download: backup.key }).click();
}

/**
 * @param {Space} space
 * @param {Backup} backup
 */
async function restore(space, backup) {
  const text =
    "The space goes back to how it was when this backup was made. " +
    "What it holds now is backed up first. Writes are refused until the restore is done.";
  const question = {
    title: `Restore ${backup.key}?`,
    text,
    label: "Restore backup",
    name: space.path,
  };
  if (
    !(await confirmThen(question, () =>
      space.request("POST", `${pathOf(backup)}/restore`, { bulk: true }),
    ))
  )
    return;
  toast("The backup is restored");
  go();
}

/**
 * @param {Space} space
 * @param {Backup} backup
 * @param {() => unknown} changed
 */
async function remove(space, backup, changed) {
  const question = {
    title: `Delete ${backup.key}?`,
    text: "This cannot be undone.",
    label: "Delete backup",
  };
  if (await confirmThen(question, () => space.request("DELETE", pathOf(backup)))) await changed();
}
