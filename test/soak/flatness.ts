import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** The first part is warm-up. The last is compared with the second. */
const PARTS = 6;
const ALLOWED_GROWTH = 1.1;
/** Growth by less than this is noise, whatever its ratio. */
const SLACK = 3;

function readProcess(pid, directory) {
  const { timers, heap } = JSON.parse(readFileSync(`${directory}/${pid}`, "utf8"));
  const resident = Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  return {
    "resident MiB": resident,
    "heap MiB": heap,
    "sockets and files": readdirSync(`/proc/${pid}/fd`).length,
    timers,
  };
}

/** Sums over both replicas, since clients move between them. */
async function sample(replicas) {
  const sums = {};
  const add = (name, value) => {
    sums[name] = (sums[name] ?? 0) + value;
  };
  for (const replica of replicas) {
    const roles = {
      Controllers: [replica.controller.child.pid],
      Primaries: [replica.proxy.child.pid],
      Workers: replica.workerIds(),
    };
    for (const [role, pids] of Object.entries(roles))
      for (const pid of pids)
        for (const [name, value] of Object.entries(readProcess(pid, replica.directory))) add(`${role}, ${name}`, value);
    add("Metric series", (await replica.metrics()).match(/^\w/gm).length);
  }
  return sums;
}

/** Routes change all the time, and the certificate and a backend are replaced every half minute. */
async function churn(world, isOver) {
  const repeat = async (pause, step) => {
    while (!isOver()) await step().then(() => sleep(pause));
  };
  await Promise.all([
    repeat(200, () => world.change()),
    repeat(30_000, () => world.rotateCertificate().then(() => world.apps.replaceOldest())),
  ]);
}

/** Gives each measure's least value in each part of the time: a leak raises the floor, and garbage does not. */
export async function measureUnderChurn(world, duration) {
  const start = performance.now();
  const part = () => Math.floor(((performance.now() - start) / duration) * PARTS);
  const floors = {};
  const watch = async () => {
    for (let index = 0; index < PARTS; index = await sleep(3000).then(part)) {
      for (const [name, value] of Object.entries(await sample(world.replicas))) {
        floors[name] ??= [];
        floors[name][index] = Math.min(floors[name][index] ?? value, value);
      }
    }
  };
  await Promise.all([watch(), churn(world, () => part() >= PARTS)]);
  return Object.entries(floors).map(([name, values]) => ({
    name,
    values,
    isFlat: values.at(-1) <= Math.max(values[1] * ALLOWED_GROWTH, values[1] + SLACK),
  }));
}
