// Drives backups, cron jobs and the log with PocketBase's own SDK.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import PocketBase from "pocketbase";

const root = new PocketBase(process.env.POSTERN_URL);
root.authStore.save(process.env.POSTERN_ADMIN_KEY);

const keys = async () => (await root.backups.getFullList()).map((it) => it.key);
const notes = async () => (await root.collection("notes").getFullList()).length;

await root.collection("notes").create({});
await root.backups.create("first.zip");
const [listed] = await root.backups.getFullList();
const file = await fetch(root.backups.getDownloadURL(await root.files.getToken(), listed.key));
const blob = await file.blob();
assert.equal(blob.size, listed.size);
assert.ok(Date.parse(listed.modified) > 0);

await root.backups.delete("first.zip");
await root.backups.upload({ file: new File([blob], "first (1).zip") });
assert.deepEqual(await keys(), ["first (1).zip"]);
await root.collection("notes").create({});
await root.backups.restore("first (1).zip");
assert.equal(await notes(), 1);
await root.backups.restore((await keys())[0]);
assert.equal(await notes(), 2);

await root.settings.update({ backups: { cron: "0 3 1 1 *" } });
const [job] = await root.crons.getFullList();
assert.equal(job.expression, "0 3 1 1 *");
await root.crons.run(job.id);
while (!(await keys())[0].startsWith("@auto_")) await sleep(50);

await assert.rejects(root.backups.restore("missing.zip"), { status: 404 });
const filter = "data.status = 404";
while ((await root.logs.getList(1, 1, { filter })).totalItems === 0) await sleep(50);
const [entry] = (await root.logs.getList(1, 1, { filter })).items;
assert.equal((await root.logs.getOne(entry.id)).data.url, "/api/backups/missing.zip/restore");
assert.equal((await root.logs.getStats({ filter }))[0].total, 1);
