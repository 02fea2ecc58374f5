// Lists and runs cron jobs with PocketBase's own SDK, and prints what it saw.
import { setTimeout as sleep } from "node:timers/promises";
import PocketBase from "pocketbase";

const root = new PocketBase(process.env.POSTERN_URL);
root.authStore.save(process.env.POSTERN_ADMIN_KEY);

const runs = async () =>
  (await root.collection("runs").getFullList({ sort: "job" })).map((it) => it.job);

/** The jobs without PocketBase's own. */
async function list() {
  const jobs = (await root.crons.getFullList()).filter((job) => !job.id.startsWith("__pb"));
  return jobs.sort((a, b) => a.id.localeCompare(b.id));
}

const lists = [];
for (const id of ["replaced", "a report", "later"]) {
  lists.push(await list());
  await root.crons.run(id);
  while ((await runs()).length < lists.length) await sleep(20);
}
console.log(JSON.stringify({ lists, runs: await runs() }));
