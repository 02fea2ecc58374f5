// Drives the app of tests/it/roles with supabase-js.
import assert from "node:assert/strict";

import { createClient } from "@supabase/supabase-js";

const { POSTERN_URL, ANON_KEY, SERVICE_KEY, ANN_TOKEN, BOB_TOKEN } = process.env;

// Before version 22, Node has no WebSocket. The client wants one, though it never connects.
const realtime = { transport: class {} };
const signedIn = (token) =>
  createClient(POSTERN_URL, ANON_KEY, { realtime, accessToken: async () => token });
const guest = createClient(POSTERN_URL, ANON_KEY, { realtime });
const service = createClient(POSTERN_URL, SERVICE_KEY, { realtime });
const [ann, bob] = [ANN_TOKEN, BOB_TOKEN].map(signedIn);

const gives = async (query, expected) =>
  assert.deepEqual((await query.throwOnError()).data, expected);
const finds = async (query, ids) =>
  gives(
    query,
    ids.map((id) => ({ id })),
  );
const fails = async (query, status, code) => {
  const reply = await query;
  assert.deepEqual([reply.status, reply.error?.code], [status, code]);
};

// Policies
await finds(guest.from("notes").select("id"), [1]);
await finds(ann.from("notes").select("id"), [1, 2, 3]);
await finds(service.from("notes").select("id"), [1, 2, 3, 4, 5]);
await gives(ann.from("notes").select("title, team:teams(title)").eq("id", 3).single(), {
  title: "reds",
  team: { title: "red" },
});
assert.equal((await bob.from("notes").select("*", { count: "exact", head: true })).count, 3);

// Writes
await gives(bob.from("notes").insert({ id: 6, title: "new" }).select("owner"), [{ owner: "bob" }]);
await finds(bob.from("notes").upsert({ id: 6, title: "newer" }).select("id"), [6]);
await fails(bob.from("notes").insert({ id: 7, title: "forged", owner: "ann" }), 403, "42501");
await fails(ann.from("notes").upsert({ id: 6, title: "taken" }), 403, "42501");
await fails(guest.from("notes").insert({ id: 7, title: "spam" }), 401, "42501");
await fails(bob.from("notes").update({ title: "official" }).eq("id", 6), 400, "P0001");
await finds(ann.from("notes").delete().eq("id", 6).select("id"), []);
await finds(bob.from("notes").delete().eq("id", 6).select("id"), [6]);

// Functions
await fails(guest.rpc("create_team", { id: 3, title: "green" }), 401, "42501");
await gives(bob.rpc("create_team", { id: 3, title: "green" }).select("owner"), { owner: "bob" });
await finds(bob.from("teams").select("id"), [2, 3]);
await finds(ann.rpc("my_notes", {}, { get: true }).select("id"), [1, 2, 3]);
