// Line icons, each one path on a grid of 16.

import { svg } from "./dom.js";

const RING = "M2 8a6 6 0 1 0 12 0A6 6 0 1 0 2 8";
const EYE = "M1.5 8Q4 3.5 8 3.5T14.5 8Q12 12.5 8 12.5T1.5 8";

const PATHS = {
  alert: `${RING}M8 5v3.5M8 11v.01`,
  archive: "M2 3h12v3H2zM3 6v7.5h10V6M6.5 8.5h3",
  attached: "M3 4c0-2.5 10-2.5 10 0S3 6.5 3 4v8c0 2.5 10 2.5 10 0V4M3 8c0 2.5 10 2.5 10 0",
  auth: "M5.5 5a2.5 2.5 0 1 0 5 0 2.5 2.5 0 1 0-5 0M3 13.5c.5-5 9.5-5 10 0",
  base: "M2.5 3h11v10h-11zM2.5 6.5h11M6.5 6.5V13",
  calendar: "M2.5 3.5h11v10h-11zM2.5 6.5h11M5.5 2v2.5M10.5 2v2.5",
  chart: "M1.5 8.5h3L6.5 3l3 10 2-4.5h3",
  check: "M3 8.5 6.5 12 13 4.5",
  close: "M4 4l8 8M12 4l-8 8",
  code: "M5 4.5 1.5 8 5 11.5M11 4.5 14.5 8 11 11.5M9 3.5l-2 9",
  copy: "M5.5 5.5h8v8h-8zM10.5 3v-.5h-8v8H3",
  diagram: "M1.5 2.5h5v4h-5zM9.5 9.5h5v4h-5zM4 6.5v5h5.5",
  down: "M8 3v10M4.5 9.5 8 13l3.5-3.5",
  download: "M8 2v8M5 7.5l3 3 3-3M2.5 11v2.5h11V11",
  eye: `${EYE}M6.3 8a1.7 1.7 0 1 0 3.4 0 1.7 1.7 0 1 0-3.4 0`,
  file: "M3.5 2h6l3 3v9h-9zM9.5 2v3h3",
  history: `${RING}M8 4.5V8l2.5 1.5`,
  left: "M10 3.5 5.5 8l4.5 4.5",
  list: "M5.5 4h8M5.5 8h8M5.5 12h8M2.5 4v.01M2.5 8v.01M2.5 12v.01",
  lock: "M3.5 7.5h9v6h-9zM5.5 7.5V5a2.5 2.5 0 0 1 5 0v2.5",
  menu: "M2.5 4h11M2.5 8h11M2.5 12h11",
  org: "M3 13.5v-11h7v11M10 6.5h3v7M1.5 13.5h13M5.5 5.5h2M5.5 8.5h2",
  out: "M6.5 2.5H3v11h3.5M7 8h7M11.5 5.5 14 8l-2.5 2.5",
  plus: "M8 3v10M3 8h10",
  refresh: "M13 9a5 5 0 1 1-1.3-4.5L13.5 6M13.5 2.5V6H10",
  right: "M6 3.5 10.5 8 6 12.5",
  search: "M2.5 7a4.5 4.5 0 1 0 9 0 4.5 4.5 0 1 0-9 0M10.5 10.5 14 14",
  send: "M14 2 2 7l5 2 2 5zM7 9l3-3",
  settings: "M2.5 5h11M2.5 11h11M6 3v4M10 9v4",
  shield: "M8 2l5 1.8V8c0 3-2.5 5-5 6-2.5-1-5-3-5-6V3.8z",
  space: "M8 1.8 13.5 5v6L8 14.2 2.5 11V5zM2.5 5 8 8l5.5-3M8 8v6",
  theme: "M13.5 9.5A5.7 5.7 0 1 1 6.5 2.5a4.7 4.7 0 0 0 7 7",
  trash: "M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.7 9h6.6l.7-9",
  up: "M8 13V3M4.5 6.5 8 3l3.5 3.5",
  upload: "M8 10.5V2.5M5 5l3-3 3 3M2.5 11v2.5h11V11",
  view: "M2.5 3h11L9.5 8.5v5l-3-1.5V8.5z",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export const icon = (name) =>
  svg(
    "svg",
    { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );
