// The limits that the operator sets on a space, and that an org or a project gives its new spaces.

import { FaultError, INVALID } from "../api/error.js";
import { clone, parse } from "../api/json.js";
import { folded } from "../ui/controls.js";
import { inputs, limit } from "../ui/inputs.js";
import { listEditor } from "../ui/list-editor.js";

/** @import { Fault } from "../api/error.js" */
/** @import { Json } from "../api/types.js" */
/** @import { Spec } from "../ui/inputs.js" */

const NONE = "No limit";

/** @type {(prefix: string) => Spec[]} */
const rates = (prefix) => [
  limit(`${prefix}perSecond`, "Requests a second", NONE, "positive"),
  limit(`${prefix}burst`, "Burst", "Twice the rate"),
  limit(`${prefix}perCaller.perSecond`, "For each caller", NONE, "positive"),
  limit(`${prefix}perCaller.burst`, "Burst for each caller", "Twice the rate"),
];

const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];

/** @type {Spec[]} */
const ROUTE = [
  {
    key: "method",
    label: "Method",
    blank: null,
    choices: { "": "Any", ...Object.fromEntries(METHODS.map((it) => [it, it])) },
  },
  { key: "path", label: "Path starts with", blank: null, props: { placeholder: "/api/batch" } },
  { key: "collection", label: "Collection", blank: null, props: { placeholder: "Any" } },
];

export const MONTHLY_QUOTA = [
  limit("quota.requests", "Requests a month", NONE),
  limit("quota.bytesSent", "Bytes sent a month", NONE),
];

export const QUOTA = [
  ...MONTHLY_QUOTA,
  limit("quota.storedRows", "Rows stored", NONE),
  limit("quota.storedBytes", "Bytes stored", NONE),
];

export const SHARE = [
  limit("share.connections", "Connections", "A fair share"),
  limit("share.queue", "Waiting requests", "4096"),
  limit("share.statementTimeout", "Seconds for a statement", "The node’s", "positive"),
];

/**
 * A copy to edit. The gateway always shows a burst, so one that just follows its rate is emptied,
 * and goes on following it.
 * @param {Json} options
 * @returns {any}
 */
export function editable(options) {
  const draft = parse(JSON.stringify(options));
  const { rateLimit } = draft;
  const limits = rateLimit ? [rateLimit, ...rateLimit.routes] : [];
  for (const rate of limits.flatMap((it) => [it, it.perCaller ?? {}])) {
    if (rate.burst === Math.ceil(rate.perSecond * 2)) rate.burst = null;
  }
  return { ...draft, rateLimit: rateLimit ?? { routes: [] } };
}

/**
 * @param {Json} draft From {@link editable}.
 * @param {string} prefix
 */
export function rateInputs(draft, prefix = "") {
  const routes = listEditor(/** @type {Json[]} */ (draft.rateLimit.routes), {
    noun: "route",
    create: () => ({}),
    row: (route, index) =>
      [ROUTE, rates("")].map((specs) =>
        inputs(route, specs, `${prefix}rateLimit.routes.${index}.`),
      ),
  });
  return [inputs(draft, rates("rateLimit."), prefix), folded("Limits on routes", routes)];
}

/**
 * The draft as the gateway takes it: a limit without a rate is none.
 * @param {Json} draft From {@link editable}.
 * @param {string} prefix
 * @returns {any}
 */
export function submitted(draft, prefix = "") {
  const { rateLimit, ...others } = clone(draft);
  const faults = burstsWithoutRate(rateLimit, `${prefix}rateLimit.`);
  if (faults.length > 0) throw new FaultError(INVALID, faults);
  for (const it of [rateLimit, ...rateLimit.routes]) {
    if (it.perCaller?.perSecond == null) it.perCaller = null;
  }
  if (rateLimit.perSecond != null) return { ...others, rateLimit };
  if (rateLimit.perCaller || rateLimit.routes.length > 0) {
    const advice = "Limits on callers and on routes need a limit for the whole space.";
    throw new FaultError(INVALID, [[`${prefix}rateLimit.perSecond`, advice]]);
  }
  return { ...others, rateLimit: null };
}

/**
 * @param {Json} limit
 * @param {string} path
 * @returns {Fault[]} Its own, and those of the limits within it.
 */
function burstsWithoutRate({ perSecond, burst, perCaller, routes = [] }, path) {
  /** @type {Fault} */
  const fault = [`${path}perSecond`, "A burst needs a rate. Give one, or empty the burst."];
  return [
    ...(burst != null && perSecond == null ? [fault] : []),
    ...(perCaller ? burstsWithoutRate(perCaller, `${path}perCaller.`) : []),
    ...[...routes].flatMap((route, index) => burstsWithoutRate(route, `${path}routes.${index}.`)),
  ];
}
