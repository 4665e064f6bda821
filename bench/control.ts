// `npm run bench:control [-- PART...]`, with the parts cluster, directory, secrets and certificates.
import { writeFileSync } from "node:fs";
import { Agent } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { echo } from "../test/support/backends.ts";
import { signed } from "../test/support/certificates.ts";
import { cleanUp } from "../test/support/cleanup.ts";
import { Cluster } from "../test/support/cluster.ts";
import { ANY_PORTS, launch, scratchDirectory } from "../test/support/lintel.ts";
import { backedBy, route, secret, site, tlsSecret, to } from "../test/support/objects.ts";
import { inTurn, times } from "../test/support/waiting.ts";
import { machine, median, percentile, printTable, residentMib } from "./measure.ts";

const CHANGES = 200;
const wanted = (part) => process.argv.length === 2 || process.argv.includes(part);
const memoryOf = async (lintel, name) => residentMib((await lintel.processes(name))[0].pid);
const create = (cluster, objects) =>
  times(16, (lane) =>
    inTurn(Math.ceil((objects.length - lane) / 16), (turn) => cluster.create(objects[turn * 16 + lane])),
  );
const sites = (from, until, endpoint) =>
  Array.from({ length: until - from }, (_, index) => site(`r${from + index}`, endpoint));

async function timeStart(starting) {
  const startedAt = performance.now();
  const lintel = await (await starting()).ready(600_000);
  await lintel.request("http://r0.test/");
  return [lintel, (performance.now() - startedAt) / 1000];
}

/** From the moment that a watch of our own gets the event, to the first 200. Any 5xx on the way is counted. */
async function propagation(cluster, lintel, endpoint, label) {
  const agent = new Agent({ keepAlive: true });
  const events = await cluster.watch("/apis/lintel.dev/v1/routes");
  let errors = 0;
  const delays = await inTurn(CHANGES, async (index) => {
    const name = `new-${label}-${index}`;
    // The Service and its slice come first, as from one `kubectl apply`.
    const [object, ...backend] = site(name, endpoint);
    for (const part of backend) await cluster.create(part);
    const seen = new Promise((resolve) =>
      events.on("data", function look(chunk) {
        if (chunk.includes(`"${name}"`)) events.off("data", look) && resolve(performance.now());
      }),
    );
    const created = cluster.create(object);
    const seenAt = await seen;
    for (let status; status !== 200; errors += Number(status >= 500))
      ({ status } = await lintel.request(`http://${name}.test/`, { agent }));
    const delay = performance.now() - seenAt;
    await created;
    return delay;
  });
  events.destroy();
  return [median(delays), percentile(delays, 0.99), errors];
}

async function inCluster(cluster) {
  const rows = [];
  for (const [from, size] of [
    [0, 100],
    [100, 5000],
  ]) {
    const endpoint = await echo();
    await create(cluster, sites(from, size - (from ? CHANGES : 0), endpoint).flat());
    // Status writes would otherwise compete with the measurement for the two cores.
    const [lintel, seconds] = await timeStart(() => cluster.launch(["--access-log=off", "--write-rate=1"]));
    await sleep(2000);
    const memory = [await memoryOf(lintel, "lintel worker"), await memoryOf(lintel, "main.js controller")];
    const [p50, p99, errors] = await propagation(cluster, lintel, endpoint, size);
    rows.push([
      size,
      seconds.toFixed(1),
      ...memory.map((mib) => mib.toFixed(0)),
      p50.toFixed(1),
      p99.toFixed(1),
      errors,
    ]);
    await cleanUp();
  }
  printTable(
    "From a cluster; each route has a Service and an EndpointSlice",
    ["Routes", "Start-up, s", "Worker, MiB", "Controller, MiB", "p50, ms", "p99, ms", "5xx"],
    rows,
  );
}

async function fromDirectory(objects) {
  const directory = scratchDirectory();
  for (let start = 0; start < objects.length; start += 250)
    writeFileSync(join(directory, `${start}.json`), JSON.stringify(objects.slice(start, start + 250).flat()));
  return timeStart(() => launch(["run", "--dir", directory, ...ANY_PORTS, "--workers=1", "--access-log=off"]));
}

async function inDirectory() {
  const rows = [];
  for (const size of [100, 5000, 50_000]) {
    const [lintel, seconds] = await fromDirectory(sites(0, size, await echo()));
    await sleep(2000);
    const memory = [await memoryOf(lintel, "lintel worker"), await memoryOf(lintel, "main.js controller")];
    if (size === 5000)
      await times(10, (lane) => inTurn(500, (turn) => lintel.request(`http://r${lane * 500 + turn}.test/`)));
    const series = size === 5000 ? (await lintel.admin("/metrics")).text.match(/^\w/gm).length : "";
    const askedAt = performance.now();
    await lintel.admin("/");
    rows.push([
      size,
      seconds.toFixed(1),
      ...memory.map((mib) => mib.toFixed(0)),
      (performance.now() - askedAt).toFixed(0),
      series,
    ]);
    await cleanUp();
  }
  printTable(
    "From a directory",
    ["Routes", "Start-up, s", "Worker, MiB", "Controller, MiB", "Status page, ms", "Series, all routes busy"],
    rows,
  );
}

async function withSecrets(cluster) {
  const measure = async () => memoryOf(await cluster.lintel(), "main.js controller").finally(cleanUp);
  const without = await measure();
  const running = await cluster.lintel();
  await create(
    cluster,
    Array.from({ length: 2000 }, (_, index) => secret(`s${index}`, { data: "x".repeat(200 * 1024) })),
  );
  const during = await memoryOf(running, "main.js controller");
  await cleanUp();
  printTable(
    "The controller's MiB beside 2,000 unreferenced Secrets of 200 KiB",
    ["Without", "Created while it runs", "There at start-up"],
    [[without, during, await measure()].map((mib) => mib.toFixed(0))],
  );
}

async function withCertificates() {
  const certificates = await inTurn(5000, (index) => signed(`r${index}.test`));
  const rows = [];
  for (const secured of [false, true]) {
    const objects = certificates.map((certificate, index) => [
      route(`r${index}`, {
        hostnames: [`r${index}.test`],
        rules: [to("app")],
        ...(secured && { tls: { secretName: `r${index}` } }),
      }),
      tlsSecret(`r${index}`, certificate),
    ]);
    const [lintel, seconds] = await fromDirectory([backedBy("app", await echo()), ...objects]);
    const [complete, live] = [
      await lintel.logged("the table is complete"),
      await lintel.logged("the first table is live"),
    ];
    rows.push([
      secured ? 5000 : 0,
      seconds.toFixed(1),
      Date.parse(live.time) - Date.parse(complete.time),
      (await memoryOf(lintel, "lintel worker")).toFixed(0),
    ]);
    await cleanUp();
  }
  printTable(
    "5,000 routes and their Secrets, from a directory",
    ["Certificates in use", "Start-up, s", "Table to data plane, ms", "Worker, MiB"],
    rows,
  );
}

async function onCluster(part) {
  const cluster = await Cluster.start();
  await part(cluster).finally(() => cleanUp().finally(() => cluster.stop()));
}

console.log(machine());
if (wanted("cluster")) await onCluster(inCluster);
if (wanted("directory")) await inDirectory();
if (wanted("secrets")) await onCluster(withSecrets);
if (wanted("certificates")) await withCertificates();
process.exit();
