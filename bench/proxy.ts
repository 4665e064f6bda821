// `npm run bench [-- --cases=REGEX --proxies=REGEX --rounds=3 --seconds=2]`. docs/performance.md gives the method.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { signed } from "../test/support/certificates.ts";
import { cleanUp, defer } from "../test/support/cleanup.ts";
import { request } from "../test/support/clients.ts";
import { scratchDirectory } from "../test/support/lintel.ts";
import { freePort } from "../test/support/servers.ts";
import { until } from "../test/support/waiting.ts";
import {
  atFixedRate,
  GRPC_MESSAGE,
  HOST,
  h2load,
  handshakes,
  idleConnections,
  KIB,
  MIB,
  originArguments,
  webSocketMessages,
  webSocketOrigin,
} from "./loads.ts";
import { cpuSeconds, family, machine, median, percentile, printTable, residentMib } from "./measure.ts";
import { PROXIES } from "./peers.ts";

const option = (fallback) => ({ type: "string", default: fallback });
const { values } = parseArgs({
  options: { cases: option(""), proxies: option(""), rounds: option("3"), seconds: option("2") },
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
const [PROXY_CORE, LOAD_CORE] = ["0", "1"];
const FIXED_RATE = 400;

// The system's configuration would choose the key exchange for some programs and not for others.
process.env.OPENSSL_CONF = "/dev/null";

const programs = new Map();
for (const [name, [install]] of Object.entries(PROXIES).filter(
  ([name]) => name === "nginx" || new RegExp(values.proxies).test(name),
)) {
  await Promise.try(install).then(
    (program) => programs.set(name, program),
    (error) => console.log(`${name} is left out: ${error.message}`),
  );
}
const hardware = machine();
execFileSync("taskset", ["--all-tasks", "--cpu-list", "--pid", LOAD_CORE, String(process.pid)]);

function workspace() {
  const directory = scratchDirectory();
  chmodSync(directory, 0o755);
  const file = (name, content) => {
    writeFileSync(join(directory, name), content);
    return join(directory, name);
  };
  return { directory, file };
}

function start(core, program, args) {
  const home = scratchDirectory();
  const output = openSync(join(home, "output"), "w");
  const child = spawn("taskset", ["--cpu-list", core, program, ...args], {
    stdio: ["ignore", output, output],
    env: { PATH: process.env.PATH, OPENSSL_CONF: process.env.OPENSSL_CONF, HOME: home },
  });
  const exited = once(child, "exit");
  const stop = () => {
    if (child.exitCode === null && child.signalCode === null)
      for (const pid of family(child.pid)) process.kill(pid, "SIGKILL");
    return exited;
  };
  defer(stop);
  return { pid: child.pid, stop, output: () => readFileSync(join(home, "output"), "utf8").slice(-2000) };
}

const certificate = await signed(HOST, "grpc.test");
const origins = { origin: await freePort(), grpc: await freePort(), ...workspace() };
start(LOAD_CORE, programs.get("nginx"), originArguments(origins));

async function startProxies(names, changes = {}) {
  const started = [];
  for (const name of names.filter((candidate) => programs.has(candidate))) {
    const plan = {
      ...origins,
      ...workspace(),
      http: await freePort(),
      https: await freePort(),
      hosts: [HOST],
      certificate,
      ...changes,
    };
    const proxy = start(PROXY_CORE, programs.get(name), PROXIES[name][1](plan));
    await until(name, async () => (await request(plan, `http://${plan.hosts.at(-1)}/`)).status === 200, 60_000).catch(
      (error) => {
        throw new Error(`${error.message}\n${proxy.output()}`);
      },
    );
    const options = {
      h2: true,
      method: "POST",
      body: GRPC_MESSAGE,
      headers: { "content-type": "application/grpc", te: "trailers" },
    };
    if ((await request(plan, "https://grpc.test/bench.Echo/Call", options)).trailers["grpc-status"] !== "0")
      throw new Error(`${name} loses gRPC's trailers`);
    started.push({ name, ...plan, ...proxy });
  }
  return started;
}

/** The process that carries the traffic. */
const workerOf = ({ pid }) =>
  family(pid).find((member) => /^(nginx:|lintel) worker/.test(readFileSync(`/proc/${member}/cmdline`, "utf8"))) ?? pid;

const plain =
  (size, path, ...flags) =>
  ({ http }, time) =>
    h2load(`http://127.0.0.1:${http}${path}`, size, time, ["--h1", ...flags]);
const secure =
  (size, flags, options) =>
  ({ https }, time) =>
    h2load(`https://127.0.0.1:${https}/bench.Echo/Call`, size, time, flags, options);
const MULTIPLEXED = { connections: 8 };
const GRPC_FLAGS = [
  "-m8",
  `--data=${origins.file("call", GRPC_MESSAGE)}`,
  "--header=content-type: application/grpc",
  "--header=te: trailers",
];
const COMPARED = Object.keys(PROXIES).filter((name) => !name.includes(","));

const CASES = [
  { name: "HTTP/1.1, 1 KiB", load: plain(KIB, "/"), proxies: Object.keys(PROXIES) },
  { name: "4 KiB POST", load: plain(KIB, "/", `--data=${origins.file("upload", "x".repeat(4 * KIB))}`) },
  { name: "1 MiB replies", load: plain(MIB, "/large") },
  { name: "TLS keep-alive", load: secure(KIB, ["--h1"]) },
  { name: "New TLS handshakes", load: handshakes },
  { name: "HTTP/2", load: secure(KIB, ["-m8"], MULTIPLEXED) },
  { name: "gRPC", load: secure(GRPC_MESSAGE.length, GRPC_FLAGS, { ...MULTIPLEXED, host: "grpc.test" }) },
  { name: "WebSocket messages", load: webSocketMessages, changes: { origin: (await webSocketOrigin()).port } },
  {
    name: "5,000 routes",
    load: plain(KIB, "/"),
    changes: { hosts: [HOST, ...Array.from({ length: 4999 }, (_, index) => `r${index}.test`)] },
  },
];

/** Gives each proxy's results, taking the proxies in turn within each round so that drift falls on all alike. */
async function interleaved(proxies, measure) {
  const results = new Map(proxies.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const proxy of proxies) results.get(proxy.name).push(await measure(proxy));
  return results;
}

const tables = { rate: [], cpu: [], memory: [], latency: [] };
const names = [...programs.keys()];

function addRow(table, label, results, read, format) {
  const medians = new Map([...results].map(([name, all]) => [name, median(all.map(read))]));
  const cells = names.map((name) =>
    medians.has(name) ? format(medians.get(name), medians.get(name) / medians.get("nginx")) : "",
  );
  table.push([label, ...cells]);
  console.error(label, cells.join("  "));
}

const withRatio = (digits) => (value, ratio) => `${ratio.toFixed(2)} (${value.toFixed(digits)})`;
const wanted = (name) => new RegExp(values.cases, "i").test(name);

try {
  for (const { name, load, changes, proxies: chosen = COMPARED } of CASES.filter(({ name }) => wanted(name))) {
    const proxies = await startProxies(chosen, changes);
    // The compiler shares the one core, and takes this long to settle.
    for (const proxy of proxies) await load(proxy, proxy.name.startsWith("Lintel") ? 10 : 1);
    const results = await interleaved(proxies, async (proxy) => {
      const before = cpuSeconds(family(proxy.pid));
      const replies = await load(proxy, seconds);
      return {
        rate: replies / seconds,
        cpu: ((cpuSeconds(family(proxy.pid)) - before) / replies) * 1e6,
        memory: residentMib(workerOf(proxy)),
      };
    });
    addRow(tables.rate, name, results, ({ rate }) => rate, withRatio(0));
    addRow(tables.cpu, name, results, ({ cpu }) => cpu, withRatio(0));
    addRow(
      tables.memory,
      name,
      results,
      ({ memory }) => memory,
      (value) => value.toFixed(0),
    );
    if (name === CASES[0].name) {
      const latencies = await interleaved(proxies, (proxy) => atFixedRate(proxy, FIXED_RATE, seconds));
      for (const share of [50, 99])
        addRow(tables.latency, `p${share}`, latencies, (all) => percentile(all, share / 100), withRatio(2));
    }
    await Promise.all(proxies.map(({ stop }) => stop()));
  }

  const added = new Map();
  for (const proxy of wanted("idle") ? await startProxies(COMPARED) : []) {
    const before = residentMib(workerOf(proxy));
    const sockets = await idleConnections(proxy, 10_000);
    await sleep(1000);
    added.set(proxy.name, [residentMib(workerOf(proxy)) - before]);
    for (const socket of sockets) socket.resetAndDestroy();
    await proxy.stop();
  }
  if (added.size > 0)
    addRow(
      tables.memory,
      "10,000 idle connections add",
      added,
      (mib) => mib,
      (value) => value.toFixed(0),
    );
} finally {
  await cleanUp();
}

console.log(`${hardware}; median of ${rounds} rounds of ${seconds} s`);
printTable("Requests per second, as a share of nginx's (and as measured)", ["Case", ...names], tables.rate);
printTable("CPU per request, as a multiple of nginx's (and in microseconds)", ["Case", ...names], tables.cpu);
printTable(
  `Latency at ${FIXED_RATE} requests a second, as a multiple of nginx's (and in milliseconds)`,
  ["", ...names],
  tables.latency,
);
printTable("Resident memory of the worker, in MiB", ["Case", ...names], tables.memory);
process.exit();
