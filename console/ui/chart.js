// A small chart of equal periods up to now, as bars or lines, with the values under the pointer.

import { fill, h, svg } from "./dom.js";
import { clock } from "./format.js";

/** @typedef {Record<string, number | null> & { at: number }} Period */
/** @typedef {{ key: string, label: string, tone: string }} Series */

const HEIGHT = 100;

/**
 * @typedef {object} ChartSpec
 * @property {string} title
 * @property {Series[]} series Bars are drawn in order, each over the last.
 * @property {boolean} [lines]
 * @property {string} [unit]
 * @property {string} [span] What the total covers.
 * @property {(at: number) => string} [time] Names a period.
 */

/**
 * @param {ChartSpec} spec
 * @param {Period[]} periods
 * @param {Period} total
 */
export function chart(spec, periods, total) {
  const { title, series, lines, unit = "", span = "Last hour", time = clock } = spec;
  const top = roundUp(Math.max(...series.flatMap(({ key }) => periods.map((it) => it[key] ?? 0))));
  const shown = (/** @type {number | null} */ value) =>
    value === null ? "–" : value.toLocaleString([], { maximumFractionDigits: 1 }) + unit;

  const legend = h("div", "legend");
  const when = h("span", "hint");
  /** @param {Period} period */
  const describe = (period) => {
    fill(when, period === total ? span : time(period.at));
    const entries = series.map(({ key, label, tone }) =>
      h("div", tone, h("strong", {}, shown(period[key])), h("span", {}, label)),
    );
    fill(legend, entries);
  };
  describe(total);

  const marks = series.map(({ key, tone }) => {
    const heights = periods.map((it) => (it[key] === null ? null : (it[key] / top) * HEIGHT));
    const [shape, d] = lines ? ["line", linePath(heights)] : ["bars", barsPath(heights)];
    return svg("path", { class: `${shape} ${tone}`, d });
  });
  const columns = periods.map((period, x) => {
    const onpointerenter = () => describe(period);
    return svg("rect", { class: "column", x, width: 1, height: HEIGHT, onpointerenter });
  });
  const frame = { viewBox: `0 0 ${periods.length} ${HEIGHT}`, preserveAspectRatio: "none" };
  const onpointerleave = () => describe(total);
  const plot = svg("svg", { ...frame, "aria-hidden": "true", onpointerleave }, marks, columns);

  return h(
    "section",
    { class: "card chart", "aria-label": title },
    h("header", "row spread", h("h2", {}, title), when),
    legend,
    h("div", "plot", h("small", {}, shown(top)), plot),
    h("div", "row spread hint", h("small", {}, time(periods[0].at)), h("small", {}, "now")),
  );
}

/** @param {number} value Gives the next of 1, 2, 5, 10, 20 and so on. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

/** @param {(number | null)[]} heights */
const barsPath = (heights) =>
  heights
    .map((height, x) =>
      height ? `M${x + 0.15} ${HEIGHT}v${-Math.max(height, 2)}h.7V${HEIGHT}` : "",
    )
    .join("");

/** @param {(number | null)[]} heights A period without a value breaks the line. */
const linePath = (heights) =>
  heights
    .map((height, x) => {
      if (height === null) return "";
      const y = HEIGHT - height;
      if (heights[x - 1] != null) return `L${x + 0.5} ${y}`;
      return heights[x + 1] == null ? `M${x + 0.1} ${y}h.8` : `M${x + 0.5} ${y}`;
    })
    .join("");
