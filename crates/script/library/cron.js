// `cronAdd` and `cronRemove`, and the entry that runs a cron job.
//
// While the files load, they change the registry. Later they ask the host, which keeps the handler
// as source text so that any node can run it. As in PocketBase, it then has no closure.

import { check } from "./event.js";
import { isLoading } from "./files.js";
import { call, entry } from "./host.js";
import { crons } from "./registry.js";

const MACROS = new Map([
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
  ["@monthly", "0 0 1 * *"],
  ["@weekly", "0 0 * * 0"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@hourly", "0 * * * *"],
]);
/** A number, or `*` or a range with an optional step. */
const ITEM = /^(?:(\d+)|(?:\*|(\d+)-(\d+))(?:\/(\d+))?)$/;
const FIELDS = [
  { name: "minute", least: 0, most: 59 },
  { name: "hour", least: 0, most: 23 },
  { name: "day of the month", least: 1, most: 31 },
  { name: "month", least: 1, most: 12 },
  { name: "day of the week", least: 0, most: 6 },
];

/** Called by another name, `eval` sees only the globals. */
const evaluate = eval;

/**
 * What is wrong with an expression, if anything. The gateway reads it again, but only an error
 * that is thrown here has a file and a line.
 *
 * @param {string} expression
 */
function faultOf(expression) {
  const parts = expression.split(" ");
  if (parts.length !== FIELDS.length)
    return "it must be a macro, or five fields with spaces between";
  const bad = FIELDS.find((field, at) => !parts[at].split(",").every((item) => fits(item, field)));
  return (
    bad && `the ${bad.name} takes *, numbers from ${bad.least} to ${bad.most}, ranges and steps`
  );
}

/** @param {string} item @param {{least: number, most: number}} field */
function fits(item, { least, most }) {
  const match = ITEM.exec(item);
  if (!match) return false;
  const [, only, first = only ?? least, last = only ?? most, step = 1] = match;
  return least <= +first && +first <= +last && +last <= most && 1 <= +step && +step <= most;
}

/** @param {unknown} name @param {unknown} schedule @param {() => unknown} handler */
function cronAdd(name, schedule, handler) {
  const [id, expression] = [String(name), MACROS.get(String(schedule)) ?? String(schedule)];
  if (typeof handler !== "function") throw new TypeError("cronAdd needs a function");
  const fault = faultOf(expression);
  if (fault) throw new Error(`cronAdd: "${expression}" is not a cron expression: ${fault}`);
  if (isLoading()) crons.set(id, { expression, handler });
  else call("addCron", { id, expression, handler: String(handler) });
}

/** @param {unknown} name */
function cronRemove(name) {
  if (isLoading()) crons.delete(String(name));
  else call("removeCron", String(name));
}

export const globals = { cronAdd, cronRemove };

export const runCron = entry((/** @type {{id: string, handler: string | null}} */ run) => {
  const handler = run.handler === null ? crons.get(run.id)?.handler : evaluate(`(${run.handler})`);
  if (!handler) throw new Error(`The files did not add the cron job "${run.id}" this time`);
  check(handler());
});
