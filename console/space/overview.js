// A space at a glance: its address, its traffic in the last hour, and its usage.

import { refusalNotice, usageCard } from "../admin/usage.js";
import { admin } from "../api/admin.js";
import { isAdmin } from "../api/session.js";
import { newCollection } from "../collection/create.js";
import { chart } from "../ui/chart.js";
import { button, copyable, pageHead } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { empty, failure } from "../ui/notices.js";
import { href } from "../ui/router.js";

/** @import { Space } from "../api/space.js" */

const REFRESH_MS = 15_000;

/** @type {import("../ui/chart.js").ChartSpec[]} */
const CHARTS = [
  {
    title: "Requests",
    series: [
      { key: "requests", label: "all", tone: "soft" },
      { key: "cacheHits", label: "cache hits", tone: "good" },
    ],
  },
  {
    title: "Latency",
    lines: true,
    unit: " ms",
    series: [
      { key: "p50Ms", label: "median", tone: "good" },
      { key: "p95Ms", label: "95th percentile", tone: "warn" },
    ],
  },
  {
    title: "Errors",
    series: [
      { key: "clientErrors", label: "4xx", tone: "soft" },
      { key: "serverErrors", label: "5xx", tone: "bad" },
    ],
  },
  { title: "Rate limited", series: [{ key: "rateLimited", label: "429", tone: "warn" }] },
];

/** @param {Space} space */
export async function overviewScreen(space) {
  const charts = h("div", "charts");
  const draw = async () => {
    const { minutes, total } = await space.traffic();
    fill(
      charts,
      CHARTS.map((spec) => chart(spec, minutes, total)),
    );
  };
  const [profile, usage] = await Promise.all([
    isAdmin() && admin.space(space.path),
    isAdmin() && admin.usage(space.path),
    space.refusal || draw(),
  ]);
  const timer = setInterval(() => {
    if (!charts.isConnected) clearInterval(timer);
    else if (!document.hidden && !space.refusal)
      draw().catch((error) => fill(charts, failure(error)));
  }, REFRESH_MS);

  return h(
    "div",
    "page wide",
    pageHead("Overview", copyable(space.url, "the space’s URL")),
    refusalNotice(space, profile, usage),
    !space.refusal && [
      space.collections.every(({ system }) => system) && h("div", "card", firstSteps(space)),
      charts,
      h(
        "p",
        "hint",
        "Counted by the node that answered, since it started, with the console’s own requests.",
      ),
    ],
    usage && usageCard(usage),
  );
}

/** @param {Space} space */
const firstSteps = (space) =>
  empty(
    "base",
    "This space has no data yet",
    "A collection is a PostgreSQL table with an API. It starts locked, and rules open it.",
    button("Create a collection", {
      kind: "primary",
      icon: "plus",
      onclick: () => newCollection(space),
    }),
    isAdmin() && h("a", { class: "button", href: href(space.path, "options") }, "Attach a schema"),
  );
