// A date or a time: text that keeps every digit, and a calendar beside it.

import { iconButton } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { touch } from "../ui/unsaved.js";

/** @import { Codec } from "../ui/codecs.js" */
/** @import { Column } from "./columns.js" */

const DAY = /^(\d{4})-(\d\d)-(\d\d)/;
const TIME = /[T ](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?/;
const ZONE = /Z|[+-](?:0\d|1[0-5])(?::[0-5]\d){0,2}/;
const WHOLE = new RegExp(`${DAY.source}(?:(${TIME.source}) ?(${ZONE.source})?)?$`);

/** @type {Record<string, string>} */
const EXAMPLES = { date: "2030-01-31", timestamp: "2030-01-31 14:30:00" };

/**
 * Only ISO 8601 is taken, since PostgreSQL would guess at `03/04/2030`.
 * @param {Column} column
 * @returns {Codec}
 */
export function dateCodec({ sqlType }) {
  const example = EXAMPLES[sqlType ?? ""];
  /** @param {string} typed */
  const read = (typed) => {
    const text = typed.trim();
    if (sqlType && /^-?infinity$/.test(text)) return text;
    const [, year, month, day, time, zone] = text.match(WHOLE) ?? [];
    const isTooMuch = (sqlType === "date" && time) || (sqlType === "timestamp" && zone);
    if (!year || isTooMuch) throw new Error(`Write it as ${example ?? "2030-01-31 14:30:00Z"}.`);
    const date = `${year}-${month}-${day}`;
    if (new Date(`${date}T00:00Z`).toJSON()?.slice(0, 10) !== date) {
      throw new Error(`The calendar has no ${date}.`);
    }
    return example ? text : `${date}${time ?? " 00:00:00"}${zone ?? "Z"}`;
  };
  return { read, props: { placeholder: example ?? "2030-01-31 14:30:00Z" } };
}

/** @param {HTMLElement & { value: string }} text Picking a day keeps its time. */
export function withCalendar(text) {
  const calendar = h("input", { type: "date", tabindex: -1, "aria-hidden": "true" });
  calendar.addEventListener("input", () => {
    const rest = DAY.test(text.value) ? text.value.replace(DAY, "") : "";
    text.value = calendar.value && calendar.value + rest;
    touch(text);
    text.focus();
  });
  const open = () => {
    calendar.value = text.value.match(DAY)?.[0] ?? "";
    calendar.showPicker();
  };
  return h("div", "date-input", text, iconButton("calendar", "Pick a day", open), calendar);
}
