// The API tab: lines to copy for each operation, in curl and in two SDKs.

import { url } from "../api/http.js";
import { recordPath } from "../api/space.js";
import { modeOf } from "../rules/rule-input.js";
import { badge, copyable, segments } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { hasKey, isMultiple, isSecret, isWritable } from "./kinds.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection, Field, Json } from "../api/types.js" */
/** @typedef {(space: Space, collection: Collection, body: string) => Record<string, string>} Client */

const ID = "RECORD_ID";
const ACCESS = { locked: "Superusers only", open: "Everyone", rule: "By rule" };
const LABELS = { curl: "curl", pocketbase: "PocketBase SDK", postgrest: "postgrest-js" };

/** @type {Json} */
const SAMPLES = {
  number: 1,
  decimal: 1,
  bool: true,
  email: "ann@example.com",
  url: "https://example.com",
  date: "2030-01-31 12:00:00Z",
  json: {},
  geoPoint: { lon: 0, lat: 0 },
  relation: "RELATED_ID",
};

/** @param {string} text */
const shell = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
const js = JSON.stringify;

/** @type {Record<keyof typeof LABELS, Client>} */
const CLIENTS = {
  curl(space, collection, body) {
    const [all, one] = [undefined, ID].map((id) => space.url + recordPath(collection, id));
    /** @type {(...parts: string[]) => string} */
    const curl = (first, ...rest) =>
      [`curl ${first}`, '-H "Authorization: Bearer $TOKEN"', ...rest].join(" \\\n  ");
    const json = [
      "-H 'Content-Type: application/json'",
      `-d ${shell(body.replaceAll("\n", "\n  "))}`,
    ];
    const signIn = space.url + url`/api/collections/${collection.name}/auth-with-password`;
    return {
      "Sign in": `curl ${shell(signIn)} \\\n  -d identity=ann@example.com -d password=PASSWORD`,
      List: curl(shell(`${all}?perPage=30`)),
      View: curl(shell(one)),
      Create: curl(shell(all), ...json),
      Update: curl(`-X PATCH ${shell(one)}`, ...json),
      Delete: curl(`-X DELETE ${shell(one)}`),
    };
  },

  pocketbase(space, { name }, body) {
    const records = `await pb.collection(${js(name)})`;
    return {
      Connect: `import PocketBase from "pocketbase";\n\nconst pb = new PocketBase(${js(space.url)});`,
      "Sign in": `${records}.authWithPassword("ann@example.com", "PASSWORD");`,
      List: `const page = ${records}.getList(1, 30);`,
      View: `const record = ${records}.getOne("${ID}");`,
      Create: `${records}.create(${body});`,
      Update: `${records}.update("${ID}", ${body});`,
      Delete: `${records}.delete("${ID}");`,
    };
  },

  postgrest(space, { name, attached }, body) {
    const table = `await db.from(${js(name)})`;
    const key = (attached?.key ?? ["id"]).map((column) => `.eq(${js(column)}, "${ID}")`).join("");
    return {
      Connect:
        `import { PostgrestClient } from "@supabase/postgrest-js";\n\n` +
        `const db = new PostgrestClient(${js(`${space.url}/rest/v1`)}, {\n` +
        "  headers: { Authorization: `Bearer ${token}` },\n});",
      List: `const { data } = ${table}.select().limit(30);`,
      View: `const { data } = ${table}.select()${key}.single();`,
      Create: `${table}.insert(${body});`,
      Update: `${table}.update(${body})${key};`,
      Delete: `${table}.delete()${key};`,
    };
  },
};

/**
 * @param {Space} space
 * @param {Collection} collection
 */
export function snippetsTab(space, collection) {
  const list = h("div", "stack");
  const writable = isWritable(collection);
  /** @type {Record<string, boolean>} */
  const applies = {
    "Sign in": collection.type === "auth",
    View: hasKey(collection),
    Create: writable,
    Update: writable,
    Delete: writable,
  };
  /** @param {keyof typeof LABELS} client */
  const draw = (client) => {
    const snippets = Object.entries(
      CLIENTS[client](space, collection, js(sample(collection), null, 2)),
    );
    const sections = snippets
      .filter(([title]) => applies[title] ?? true)
      .map(([title, code]) => {
        const rule = collection[`${title.toLowerCase()}Rule`];
        const access = rule !== undefined && badge(ACCESS[modeOf(rule)]);
        const head = h("div", "row", h("h2", {}, title), access);
        return h("section", "stack tight", head, copyable(code, title));
      });
    fill(list, sections);
  };
  draw("curl");
  return h("div", "page unwrapped", segments("Client", LABELS, "curl", draw), list);
}

/** @param {Collection} collection */
function sample({ type, fields }) {
  const isShown = (/** @type {Field} */ field) =>
    !field.system && !isSecret(field) && !["file", "autodate", "vector"].includes(field.type);
  const values = fields.filter(isShown).map((field) => {
    const value = field.values?.[0] ?? SAMPLES[field.type] ?? "text";
    return [field.name, isMultiple(field) ? [value] : value];
  });
  const account = { email: SAMPLES.email, password: "PASSWORD", passwordConfirm: "PASSWORD" };
  return { ...(type === "auth" && account), ...Object.fromEntries(values) };
}
