// The API tab: lines to copy for each operation, in curl and in two SDKs.

import { pretty } from "../api/json.js";
import { collectionPath, recordPath } from "../api/space.js";
import { hasKey, isWritable, keyColumns } from "../records/columns.js";
import { modeOf } from "../rules/rule-input.js";
import { badge, copyable, segments } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { notice } from "../ui/notices.js";
import { samples } from "./samples.js";

/** @import { Space } from "../api/space.js" */
/** @import { Collection } from "../api/types.js" */

/**
 * @typedef {(space: Space, collection: Collection, sample: Awaited<ReturnType<typeof samples>>)
 *   => Record<string, string>} Client
 */

const ACCESS = { locked: "Superusers only", open: "Everyone", rule: "By rule" };
const LABELS = { curl: "curl", pocketbase: "PocketBase SDK", postgrest: "postgrest-js" };

/** The id is a variable, so that a pasted line cannot change or delete a record by accident. */
const VARIABLES = {
  curl: "Set TOKEN to a caller’s token or to a key, and ID to a record’s id.",
  pocketbase: "Set token to a caller’s token or to a key, and id to a record’s id.",
  postgrest: "Set token to a caller’s token or to a key, and row to the row that is meant.",
};

/** @param {string} text */
const shell = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
const js = JSON.stringify;

/** @type {Record<keyof typeof LABELS, Client>} */
const CLIENTS = {
  curl(space, collection, { record, account }) {
    const all = space.url + recordPath(collection);
    const one = `${shell(`${all}/`)}"$ID"`;
    /** @type {(...parts: string[]) => string} */
    const curl = (first, ...rest) => [`curl ${first}`, ...rest].join(" \\\n  ");
    const token = '-H "Authorization: Bearer $TOKEN"';
    /** @param {unknown} body */
    const json = (body) => [
      "-H 'Content-Type: application/json'",
      `-d ${shell(pretty(body).replaceAll("\n", "\n  "))}`,
    ];
    const signIn = `${space.url}${collectionPath(collection)}/auth-with-password`;
    return {
      List: curl(shell(`${all}?perPage=30`), token),
      View: curl(one, token),
      Create: curl(shell(all), token, ...json(record.create)),
      Update: curl(`-X PATCH ${one}`, token, ...json(record.update)),
      Delete: curl(`-X DELETE ${one}`, token),
      "Sign in": curl(
        shell(signIn),
        ...json({ identity: account.email, password: account.password }),
      ),
    };
  },

  pocketbase(space, { name }, { record, account }) {
    const records = `await pb.collection(${js(name)})`;
    return {
      Connect:
        `import PocketBase from "pocketbase";\n\n` +
        `const pb = new PocketBase(${js(space.url)});\npb.authStore.save(token);`,
      List: `const page = ${records}.getList(1, 30);`,
      View: `const record = ${records}.getOne(id);`,
      Create: `${records}.create(${pretty(record.create)});`,
      Update: `${records}.update(id, ${pretty(record.update)});`,
      Delete: `${records}.delete(id);`,
      "Sign in": `${records}.authWithPassword(${js(account.email)}, ${js(account.password)});`,
    };
  },

  postgrest(space, collection, { row }) {
    const { attached } = collection;
    const table = `await db.from(${js(attached?.table ?? collection.name)})`;
    const key = keyColumns(collection)
      .map(({ name }) => `.eq(${js(name)}, row[${js(name)}])`)
      .join("");
    return {
      Connect:
        `import { PostgrestClient } from "@supabase/postgrest-js";\n\n` +
        `const db = new PostgrestClient(${js(`${space.url}/rest/v1`)}, {\n` +
        `  schema: ${js(attached?.db ?? "main")},\n` +
        "  headers: { Authorization: `Bearer ${token}` },\n});",
      List: `const { data: rows } = ${table}.select().limit(30).throwOnError();`,
      View: `const { data } = ${table}.select()${key}.single().throwOnError();`,
      Create: `${table}.insert(${pretty(row.create)}).throwOnError();`,
      Update: `${table}.update(${pretty(row.update)})${key}.throwOnError();`,
      Delete: `${table}.delete()${key}.throwOnError();`,
    };
  },
};

/**
 * @param {Space} space
 * @param {Collection} collection
 */
export async function snippetsTab(space, collection) {
  const [list, sample] = [h("div", "stack"), await samples(space, collection)];
  const writable = isWritable(collection);
  const { passwordAuth, mfa } = collection;
  /** @type {Record<string, boolean>} */
  const applies = {
    "Sign in": Boolean(
      passwordAuth?.enabled && passwordAuth.identityFields.includes("email") && !mfa.enabled,
    ),
    View: hasKey(collection),
    Create: writable,
    Update: writable && Object.keys(sample.record.update).length > 0,
    Delete: writable,
  };
  /** @param {[string, string]} snippet */
  const section = ([title, code]) => {
    const rule = collection[`${title.toLowerCase()}Rule`];
    const access = rule !== undefined && badge(ACCESS[modeOf(rule)]);
    const isPartial = title === "Create" && sample.missing.length > 0;
    const advice = isPartial && notice("warn", `Add a value for ${sample.missing.join(", ")}.`);
    return h(
      "section",
      "stack tight",
      h("div", "row", h("h2", {}, title), access),
      advice,
      copyable(code, title),
    );
  };
  /** @param {keyof typeof LABELS} client */
  const draw = (client) => {
    const snippets = Object.entries(CLIENTS[client](space, collection, sample));
    const shown = snippets.filter(([title]) => applies[title] ?? true);
    fill(list, h("p", "hint", VARIABLES[client]), shown.map(section));
  };
  draw("curl");
  return h("div", "page unwrapped", segments("Client", LABELS, "curl", draw), list);
}
