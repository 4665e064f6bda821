// `npm run bench [-- --cases=REGEX --proxies=REGEX --rounds=5 --seconds=2]`. docs/performance.md gives the method.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { signed } from "../test/support/certificates.ts";
import { cleanUp, defer } from "../test/support/cleanup.ts";
import { request } from "../test/support/clients.ts";
import { scratchDirectory, sumOfSeries } from "../test/support/lintel.ts";
import { freePort } from "../test/support/servers.ts";
import { inTurn, times, until } from "../test/support/waiting.ts";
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
import { cpuSeconds, family, machine, median, percentile, printTable, residentMib, watchSteal } from "./measure.ts";
import { lintelWith, PROXIES } from "./peers.ts";

const option = (fallback) => ({ type: "string", default: fallback });
const { values } = parseArgs({
  options: { cases: option(""), proxies: option(""), rounds: option("5"), seconds: option("2") },
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
const [PROXY_CORE, LOAD_CORE] = ["0", "1"];
const FIXED_RATE = 1000;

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
const names = [...programs.keys()];
const [hardware, stolen] = [machine(), watchSteal()];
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

/** A pipe, as a container has, whose reader runs on the load's core. */
function drainedPipe(path) {
  execFileSync("mkfifo", [path]);
  const reader = spawn("cat", [path], { stdio: "ignore" });
  defer(() => reader.kill());
  return openSync(path, "w");
}

function start(core, program, args, { piped = false } = {}) {
  const home = scratchDirectory();
  const output = openSync(join(home, "output"), "w");
  const child = spawn("taskset", ["--cpu-list", core, program, ...args], {
    stdio: ["ignore", piped ? drainedPipe(join(home, "pipe")) : output, output],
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

async function startProxy(name, [install, argumentsFor], changes = {}) {
  const [http, https, admin] = await times(3, freePort);
  const plan = { ...origins, ...workspace(), http, https, admin, hosts: [HOST], certificate, ...changes };
  const proxy = start(PROXY_CORE, install(), argumentsFor(plan), plan);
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
  return { name, ...plan, ...proxy };
}

const startProxies = (changes = {}) =>
  inTurn(names.length, (index) => startProxy(names[index], PROXIES[names[index]], changes));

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
const MANY_ROUTES = { hosts: [HOST, ...Array.from({ length: 4999 }, (_, index) => `r${index}.test`)] };

const CASES = [
  { name: "HTTP/1.1, 1 KiB", load: plain(KIB, "/") },
  { name: "4 KiB POST", load: plain(KIB, "/", `--data=${origins.file("upload", "x".repeat(4 * KIB))}`) },
  { name: "1 MiB replies", load: plain(MIB, "/large") },
  { name: "TLS keep-alive", load: secure(KIB, ["--h1"]) },
  { name: "New TLS handshakes", load: handshakes },
  { name: "HTTP/2", load: secure(KIB, ["-m8"], MULTIPLEXED) },
  { name: "gRPC", load: secure(GRPC_MESSAGE.length, GRPC_FLAGS, { ...MULTIPLEXED, host: "grpc.test" }) },
  { name: "WebSocket messages", load: webSocketMessages, changes: { origin: (await webSocketOrigin()).port } },
  { name: "5,000 routes", load: plain(KIB, "/"), changes: MANY_ROUTES },
];

const VARIANTS = [
  ["As above", lintelWith()],
  ["5,000 routes", lintelWith(), MANY_ROUTES],
  ["Access log, into a pipe", lintelWith("--access-log=json"), { piped: true }],
  ["Access log, into a file", lintelWith("--access-log=json")],
  ["`--engine node`", lintelWith("--engine=node")],
];

/** Gives each proxy's results, taking the proxies in turn within each round so that drift falls on all alike. */
async function interleaved(proxies, measure, count = rounds) {
  const results = proxies.map(() => []);
  for (let round = 0; round < count; round++)
    for (const [index, proxy] of proxies.entries()) results[index].push(await measure(proxy));
  return results;
}

/** The compiler shares the one core, and takes this long to settle. */
const JIT_SECONDS = 10;

const underLoad = (load, time) => async (proxy) => {
  const before = cpuSeconds(family(proxy.pid));
  const replies = await load(proxy, time);
  const cpu = ((cpuSeconds(family(proxy.pid)) - before) / replies) * 1e6;
  return { rate: replies / time, cpu, memory: residentMib(workerOf(proxy)) };
};

/** For each proxy, the median of its ratios to the first proxy in the same round, and the median of its values. */
const compared = (results, read, digits = 0) =>
  results.map((own) => {
    const ratio = median(own.map((result, round) => read(result) / read(results[0][round])));
    return `${ratio.toFixed(2)} (${median(own.map(read)).toFixed(digits)})`;
  });

const columnsOf = (results) => ({
  rate: compared(results, ({ rate }) => rate),
  cpu: compared(results, ({ cpu }) => cpu),
  memory: results.map((own) => Math.max(...own.map(({ memory }) => memory)).toFixed(0)),
});

const tables = { rate: [], cpu: [], memory: [], latency: [], variants: [] };

function addRow(table, label, cells) {
  tables[table].push([label, ...cells]);
  console.error(table, label, cells.join("  "));
}

async function measureCase({ name, load, changes }) {
  const proxies = await startProxies(changes);
  for (const proxy of proxies) await load(proxy, proxy.name === "Lintel" ? JIT_SECONDS : 1);
  for (const [table, cells] of Object.entries(columnsOf(await interleaved(proxies, underLoad(load, seconds)))))
    addRow(table, name, cells);
  if (name === CASES[0].name) {
    const latencies = await interleaved(proxies, (proxy) => atFixedRate(proxy, FIXED_RATE, seconds));
    for (const share of [50, 99])
      addRow(
        "latency",
        `p${share}`,
        compared(latencies, (all) => percentile(all, share / 100), 2),
      );
  }
  await Promise.all(proxies.map(({ stop }) => stop()));
}

async function measureIdleConnections() {
  const added = [];
  for (const proxy of await startProxies()) {
    const before = residentMib(workerOf(proxy));
    const sockets = await idleConnections(proxy, 10_000);
    await sleep(1000);
    added.push((residentMib(workerOf(proxy)) - before).toFixed(0));
    for (const socket of sockets) socket.resetAndDestroy();
    await proxy.stop();
  }
  addRow("memory", "10,000 idle connections add", added);
}

/** These differ by a few percent, which only many short rounds can tell from the host's noise. */
async function measureVariants() {
  const { load } = CASES[0];
  const proxies = await inTurn(VARIANTS.length, (index) => startProxy(...VARIANTS[index]));
  for (const proxy of proxies) await load(proxy, JIT_SECONDS);
  const { rate, cpu, memory } = columnsOf(await interleaved(proxies, underLoad(load, 1), 5 * rounds));
  for (const [index, { name, admin, stop }] of proxies.entries()) {
    const { text } = await request({ http: admin }, "http://localhost/metrics");
    const dropped = sumOfSeries(text, "lintel_log_lines_dropped_total", []);
    addRow("variants", name, [rate[index], cpu[index], memory[index], dropped]);
    await stop();
  }
}

const wanted = (name) => new RegExp(values.cases, "i").test(name);

try {
  for (const entry of CASES) if (wanted(entry.name)) await measureCase(entry);
  if (wanted("idle")) await measureIdleConnections();
  if (wanted("variants")) await measureVariants();
} finally {
  await cleanUp();
}

console.log(
  `${hardware}; median of ${rounds} rounds of ${seconds} s; the host took ${Math.round(100 * stolen())}% of the time`,
);
printTable("Requests per second, as a share of nginx's (and as measured)", ["Case", ...names], tables.rate);
printTable("CPU per request, as a multiple of nginx's (and in microseconds)", ["Case", ...names], tables.cpu);
printTable(
  `Latency at ${FIXED_RATE} requests a second, as a multiple of nginx's (and in milliseconds)`,
  ["", ...names],
  tables.latency,
);
printTable("The worker's most resident memory after any round, in MiB", ["Case", ...names], tables.memory);
printTable(
  `Lintel's variants on HTTP/1.1, over ${5 * rounds} rounds of 1 s`,
  ["Variant", "Requests per second", "CPU per request", "Worker, MiB", "Log lines dropped"],
  tables.variants,
);
process.exit();
