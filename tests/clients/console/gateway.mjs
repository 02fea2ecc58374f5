// The gateway and its database, as a test reaches them beside the browser.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { setTimeout } from "node:timers/promises";

import pg from "pg";

export const ADMIN_KEY = process.env.POSTERN_ADMIN_KEY;
export const ORIGIN = new URL(process.env.POSTERN_URL).origin;

export const unique = (prefix) => prefix + randomBytes(5).toString("hex");

/** Sends a request as the operator, or with another token. An empty one is a guest's. */
export function send(method, path, body, token = ADMIN_KEY) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  return fetch(ORIGIN + path, { method, headers, body: JSON.stringify(body) });
}

/** As `send`, for a request that must succeed. */
export async function api(...request) {
  const response = await send(...request);
  const text = await response.text();
  assert(response.ok, `${request[0]} ${request[1]}: ${response.status} ${text}`);
  return text && JSON.parse(text);
}

const database = new pg.Pool({
  connectionString: process.env.DATABASE_URL,
  max: 1,
  allowExitOnIdle: true,
});

/** A new space. With `tables`, it attaches a new schema in which that SQL has run. */
export async function newSpace({ tables, org = unique("org"), name = "prod", ...fields } = {}) {
  const path = `${org}/shop/${name}`;
  const admin = `/admin/v1/spaces/${path}`;
  let schema = tables && unique("shop");
  if (tables)
    await database.query(`CREATE SCHEMA ${schema}; SET search_path = ${schema}; ${tables}`);
  const attach = tables ? [{ schema, as: "shop" }] : [];
  const profile = await api("PUT", admin, { attach, ...fields });
  schema ??= `postern_${profile.space.id.toLowerCase()}`;

  const call = (method, route, ...rest) => api(method, `/t/${path}${route}`, ...rest);
  return {
    ...{ org, path, admin, schema, profile, call },
    collection: (name, fields, options) =>
      call("POST", "/api/collections", { name, fields, ...options }),
    read: (name) => call("GET", `/api/collections/${name}`),
    record: (name, values) => call("POST", `/api/collections/${name}/records`, values),
    change: (name, id, values) => call("PATCH", `/api/collections/${name}/records/${id}`, values),

    /** The rows of a statement, each as an array. */
    async sql(text, values) {
      await database.query(`SET search_path = ${schema}`);
      return (await database.query({ text, values, rowMode: "array" })).rows;
    },
  };
}

/** A space of a new pooled project, and the project's one account, which is not yet a member. */
export async function newPooledSpace() {
  const org = unique("org");
  await api("PUT", `/admin/v1/projects/${org}/shop`, { layout: "pooled" });
  const space = await newSpace({ org });
  await space.collection("users", [], { type: "auth", scope: "project" });
  const password = "correct horse";
  const account = { email: "ann@example.com", password, passwordConfirm: password };
  return { ...space, ann: await space.record("users", account) };
}

/** Waits for something that the gateway does in the background. */
export async function until(check) {
  for (let tries = 0; tries < 600; tries++) {
    const found = await check();
    if (found) return found;
    await setTimeout(100);
  }
  assert.fail(`never came true: ${check}`);
}

export const text = (name, options) => ({ name, type: "text", ...options });

export const relation = (name, target, options) => ({
  name,
  type: "relation",
  collectionId: target.id,
  ...options,
});
