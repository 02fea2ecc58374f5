// What the screens that edit a space's settings share.

import { sendEdits } from "../api/edits.js";
import { changes, clone } from "../api/json.js";
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { pageForm } from "../ui/form.js";
import { checkbox, input, inputs } from "../ui/inputs.js";
import { toast } from "../ui/notices.js";

/** @import { Space } from "../api/space.js" */
/** @import { Json } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Spec } from "../ui/inputs.js" */

/** @type {(key: string, label: string) => Spec} */
export const secret = (key, label) => ({
  key,
  label,
  kind: "password",
  blank: undefined,
  props: { placeholder: "Unchanged" },
});

/** @type {Spec[]} */
const BUCKET = [
  { key: "endpoint", label: "Endpoint" },
  { key: "bucket", label: "Bucket" },
  { key: "region", label: "Region" },
  { key: "accessKey", label: "Access key" },
  secret("secret", "Secret"),
  { key: "forcePathStyle", label: "Bucket in the path", kind: "check" },
];

/**
 * The settings to edit, and a function that makes the form which saves them.
 * @param {Space} space
 */
export async function readSettings(space) {
  const settings = await space.request("GET", "/api/settings");
  /** @type {Json} */
  const draft = clone(settings);
  const save = async () => {
    await sendEdits("PATCH", `${space.prefix}/api/settings`, {
      body: changes(settings, draft),
      basedOn: settings,
    });
  };
  return { draft, editor: (/** @type {Child[]} */ ...children) => pageForm(save, ...children) };
}

/**
 * The gateway never shows a secret, so an empty input keeps it. This checkbox clears it.
 * @param {Json} owner
 * @param {string} key
 * @param {string} path That of the secret's own input.
 */
export function secretRemover(owner, key, path) {
  const element = checkbox({ label: `Remove the stored ${key}` }, "", false, (isRemoved) => {
    const box = element.closest("form")?.querySelector(`[data-path="${path}"] input`);
    if (box instanceof HTMLInputElement) Object.assign(box, { value: "", disabled: isRemoved });
    owner[key] = isRemoved ? "" : undefined;
  });
  return element;
}

/**
 * @param {Space} space
 * @param {Json} s3
 * @param {string} prefix
 * @param {"storage" | "backups"} filesystem
 */
export function bucketInputs(space, s3, prefix, filesystem) {
  const test = async () => {
    await space.request("POST", "/api/settings/test/s3", { body: { filesystem } });
    toast("The saved bucket works");
  };
  const label = "Use an S3 bucket of this space’s own";
  return [
    h(
      "div",
      "stack optional",
      input(s3, { key: "enabled", label, kind: "check" }, prefix),
      inputs(s3, BUCKET, prefix),
    ),
    s3.accessKey && secretRemover(s3, "secret", `${prefix}secret`),
    s3.enabled && h("div", {}, button("Test the bucket", { onclick: test })),
  ];
}
