// A diagram of a space's collections and their relations.

import { isMultiple } from "../collection/kinds.js";
import { foreignKeysOf, keyColumns, shownColumns, typeOf } from "../records/columns.js";
import { folded, pageHead } from "../ui/controls.js";
import { h, svg } from "../ui/dom.js";
import { empty } from "../ui/notices.js";
import { href } from "../ui/router.js";
import { table } from "../ui/table.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, ForeignKey } from "../api/types.js" */
/** @import { Column } from "../records/columns.js" */
/** @import { TableColumn } from "../ui/table.js" */

/** @typedef {{ collection: Collection, columns: Column[], more: number, height: number, x: number, y: number }} Box */
/** @typedef {{ from: Box, to: Box, key: ForeignKey }} Link */

const [WIDTH, ROW, HEAD, MARGIN] = [220, 22, 34, 36];
const GAP = { x: 80, y: 28 };
const MAX_PLAIN_COLUMNS = 8;
const MAX_CHARACTERS = { title: 24, name: 17, type: 10 };
const ON_DELETE = {
  cascade: "Deleted too",
  setNull: "Unset",
  setDefault: "Set to its default",
  restrict: "Refused",
};

/** @param {Space} space */
export function schemaScreen(space) {
  const boxes = space.collections.filter(({ system }) => !system).map(boxOf);
  if (boxes.length === 0) {
    return h(
      "div",
      "page",
      pageHead("Schema"),
      empty("diagram", "No collections yet", "They are drawn here, with their relations."),
    );
  }
  const byId = new Map(boxes.map((box) => [box.collection.id, box]));
  const links = boxes.flatMap((from) =>
    foreignKeysOf(from.collection).flatMap((key) => {
      const to = byId.get(key.collectionId);
      return to ? [{ from, to, key }] : [];
    }),
  );
  arrange(boxes, links);
  const width = Math.max(...boxes.map(({ x }) => x)) + WIDTH + MARGIN;
  const height = Math.max(...boxes.map((it) => it.y + it.height)) + MARGIN;
  const picture = svg(
    "svg",
    { width, height, role: "group", "aria-label": "Diagram" },
    links.map(arrow),
    boxes.map((it) => draw(space, it)),
  );
  return h(
    "div",
    "page full",
    pageHead("Schema"),
    h("div", "diagram", picture),
    links.length > 0 && folded("The relations as a list", table("Relations", LISTED, links)),
  );
}

/** @type {TableColumn<Link>[]} */
const LISTED = [
  { title: "From", cell: ({ from, key }) => `${from.collection.name} (${key.columns.join(", ")})` },
  { title: "To", cell: ({ to, key }) => `${to.collection.name} (${key.targetColumns.join(", ")})` },
  { title: "On delete", cell: ({ key }) => ON_DELETE[key.onDelete] },
];

/**
 * A box shows the key, every column of a foreign key, and the first few of the others.
 * @param {Collection} collection
 * @returns {Box}
 */
function boxOf(collection) {
  const all = shownColumns(collection);
  const linked = foreignKeysOf(collection).flatMap(({ columns }) => columns);
  const plain = all.filter(
    (it) => !linked.includes(it.name) && !keyColumns(collection).includes(it),
  );
  const left = plain.slice(MAX_PLAIN_COLUMNS);
  const columns = all.filter((it) => !left.includes(it));
  const height = HEAD + ROW * (columns.length + Math.sign(left.length)) + 8;
  return { collection, columns, more: left.length, height, x: 0, y: 0 };
}

/**
 * Puts each box to the right of those that it points at, and near them. Boxes without a relation
 * then fill the shortest layers.
 * @param {Box[]} boxes
 * @param {Link[]} links
 */
function arrange(boxes, links) {
  const outgoing = Map.groupBy(
    links.filter((it) => it.from !== it.to),
    (it) => it.from,
  );
  const targetsOf = (/** @type {Box} */ box) => outgoing.get(box)?.map(({ to }) => to) ?? [];
  /** @type {Map<Box, number>} */
  const depths = new Map();
  /** @type {(box: Box) => number} */
  const depthOf = (box) => {
    if (!depths.has(box)) {
      // A cycle ends where it meets a box that is being measured.
      depths.set(box, -1);
      depths.set(box, Math.max(-1, ...targetsOf(box).map(depthOf)) + 1);
    }
    return depths.get(box) ?? 0;
  };
  const related = new Set(links.flatMap(({ from, to }) => [from, to]));
  const layers = Map.groupBy(related, depthOf);
  const count = Math.max(
    layers.size,
    Math.min(boxes.length, 3),
    Math.ceil(Math.sqrt(boxes.length)),
  );
  const bottoms = Array.from({ length: count }, () => MARGIN);
  /** @type {(box: Box, layer: number) => void} */
  const place = (box, layer) => {
    Object.assign(box, { x: MARGIN + layer * (WIDTH + GAP.x), y: bottoms[layer] });
    bottoms[layer] += box.height + GAP.y;
  };
  const level = (/** @type {Box} */ box) =>
    targetsOf(box).reduce((sum, { y }, _, all) => sum + y / all.length, 0);
  for (let layer = 0; layer < layers.size; layer++) {
    for (const box of layers.get(layer)?.sort((a, b) => level(a) - level(b)) ?? [])
      place(box, layer);
  }
  const lowest = Math.max(...bottoms);
  bottoms.fill(lowest, 0, layers.size);
  for (const box of boxes.filter((it) => !related.has(it)))
    place(box, bottoms.indexOf(Math.min(...bottoms)));
}

/** @type {(box: Box, name: string) => number} */
function middleOf({ y, columns }, name) {
  const index = columns.findIndex((it) => it.name === name);
  return y + (index < 0 ? HEAD / 2 : HEAD + 4 + ROW * (index + 0.5));
}

/** @param {Link} link */
function arrow({ from, to, key }) {
  const [y1, y2] = [middleOf(from, key.columns[0]), middleOf(to, key.targetColumns[0])];
  // An arrow leaves and arrives at the sides that face each other, or loops round the right.
  const [leaves, arrives] = [to.x < from.x ? -1 : 1, to.x > from.x ? -1 : 1];
  const [x1, x2] = [from.x + (leaves > 0 ? WIDTH : 0), to.x + (arrives > 0 ? WIDTH : 0)];
  const bend = from.x === to.x ? MARGIN : GAP.x / 2;
  const curve = `M${x1} ${y1}C${x1 + leaves * bend} ${y1} ${x2 + arrives * bend} ${y2} ${x2} ${y2}`;
  return svg("path", {
    class: "link",
    d: `${curve}m${arrives * 7} -4L${x2} ${y2}l${arrives * 7} 4`,
  });
}

/** @type {(text: string, most: number) => string} */
const clipped = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/**
 * @param {Space} space
 * @param {Box} box
 */
function draw(space, { collection, columns, more, height, x, y }) {
  const baseline = (/** @type {number} */ index) => HEAD + 19 + ROW * index;
  const rows = columns.flatMap((column, index) => {
    const { name, field } = column;
    const type = typeOf(column) + (isMultiple(field) ? "[]" : "");
    const isKey = keyColumns(collection).includes(column);
    return [
      svg(
        "text",
        { x: 12, y: baseline(index), class: isKey && "key" },
        clipped(name, MAX_CHARACTERS.name),
      ),
      svg(
        "text",
        { x: WIDTH - 12, y: baseline(index), class: "type" },
        clipped(type, MAX_CHARACTERS.type),
      ),
    ];
  });
  const title = svg(
    "a",
    { href: href(space.path, "collections", collection.name, "fields") },
    svg("text", { x: 12, y: 22, class: "title" }, clipped(collection.name, MAX_CHARACTERS.title)),
  );
  const rest = { x: WIDTH - 12, y: baseline(columns.length), class: "type" };
  return svg(
    "g",
    { transform: `translate(${x} ${y})` },
    svg("rect", { width: WIDTH, height, rx: 9 }),
    svg("path", { class: "rule", d: `M0 ${HEAD}H${WIDTH}` }),
    title,
    rows,
    more > 0 && svg("text", rest, `${more} more`),
  );
}
