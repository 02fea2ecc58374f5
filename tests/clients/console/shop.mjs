// A space with something on every screen.

import { once } from "node:events";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";

import { newSpace, relation, text } from "./gateway.mjs";

export async function newShop() {
  const shop = await newSpace({
    tables: `CREATE TABLE regions (code text PRIMARY KEY, name text, parent text REFERENCES regions);
      CREATE TABLE depots (id serial PRIMARY KEY, name text NOT NULL, region text REFERENCES regions,
        opened date, active bool DEFAULT true, extra jsonb);
      INSERT INTO regions VALUES ('no', 'Norway');
      INSERT INTO depots (name, region, opened) VALUES ('Oslo', 'no', '2030-01-31');
      CREATE FUNCTION double(n int) RETURNS int LANGUAGE sql AS 'SELECT 2 * n'`,
  });
  const users = await shop.collection("users", [text("name")], {
    type: "auth",
    authAlert: { enabled: false },
  });
  const orders = await shop.collection(
    "orders",
    [
      text("title"),
      relation("owner", users),
      { name: "total", type: "decimal" },
      { name: "due", type: "date" },
    ],
    {
      history_enabled: true,
      listRule: "owner = @request.auth.id || total = 0",
      viewRule: "owner = @request.auth.id",
      createRule: '@request.auth.id != ""',
      deleteRule: "",
    },
  );
  await shop.collection("items", [
    text("name"),
    relation("purchase", orders, { cascadeDelete: true }),
  ]);

  const password = "a long secret";
  const ann = await shop.record("users", {
    name: "Ann",
    email: "ann@example.com",
    password,
    passwordConfirm: password,
  });
  const { token } = await shop.call("POST", `/api/collections/users/impersonate/${ann.id}`, {});
  await shop.record("orders", { title: "Tea", owner: ann.id, total: 12.5, due: "2030-01-31" });
  const order = await shop.record("orders", { title: "Coffee", total: 99 });
  return { ...shop, ann: { ...ann, token }, order };
}

/** An endpoint for webhooks, which keeps what it is sent. */
export async function newEndpoint() {
  const received = [];
  const server = createServer(async (request, response) => {
    received.push({ id: request.headers["webhook-id"], ...JSON.parse(await readText(request)) });
    response.setHeader("Connection", "close").end();
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/hook`, received };
}
