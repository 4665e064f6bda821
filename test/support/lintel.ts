import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { defer } from "./cleanup.ts";
import { open, request, webSocket } from "./clients.ts";
import { route } from "./objects.ts";
import { until } from "./waiting.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const LAUNCHER = join(ROOT, "bin/lintel.js");
export const ANY_PORTS = ["--http", "127.0.0.1:0", "--https", "127.0.0.1:0", "--admin", "127.0.0.1:0"];

export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "lintel-test-"));
  defer(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export function writeAtomically(path, content) {
  writeFileSync(`${path}.tmp`, content);
  renameSync(`${path}.tmp`, path);
}

/** Runs a program to its end, whatever its exit code. */
export function execute(program, args, { input = undefined, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const child = execFile(
      program,
      args,
      { maxBuffer: 2 ** 28, timeout: 600_000, ...options },
      (error, stdout, stderr) => {
        if (error && typeof error.code !== "number") reject(error);
        else resolve({ code: error?.code ?? 0, stdout, stderr });
      },
    );
    child.stdin.on("error", () => {}).end(input);
  });
}

/** Runs a program that must succeed, and gives its output. */
export async function outputOf(program, args, options = {}) {
  const { code, stdout, stderr } = await execute(program, args, options);
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} exited with ${code}\n${stderr}${stdout}`);
  return stdout;
}

export const cli = (args, options = {}) => execute(process.execPath, [LAUNCHER, ...args], options);

/** The sum of the series that have this name and all these `label="value"` pairs. */
export function sumOfSeries(metrics, name, labels) {
  const series = metrics
    .split("\n")
    .filter((line) => line.split(/[{ ]/)[0] === name && labels.every((label) => line.includes(label)));
  return series.length === 0 ? undefined : series.reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
}

/** A running `lintel` command, seen as its users see it: by its ports and its log. */
export class Lintel {
  logs = [];
  ports = {};
  stderr = "";

  constructor(args, { env = {}, command = [process.execPath, LAUNCHER], cwd = undefined } = {}) {
    const [program, ...leading] = command;
    this.child = spawn(program, [...leading, ...args], {
      cwd,
      env: { ...process.env, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    this.exited = once(this.child, "close");
    this.child.stderr.on("data", (chunk) => {
      this.stderr += chunk;
    });
    createInterface(this.child.stdout).on("line", (line) => this.#read(line));
  }

  #read(line) {
    const entry = line.startsWith("{") ? JSON.parse(line) : { msg: line };
    this.logs.push(entry);
    if (entry.msg !== "listening") return;
    for (const [name, address] of Object.entries({ ...entry.listeners, admin: entry.admin }))
      this.ports[name] = Number(address.split(":").at(-1));
  }

  async ready(timeout = 60_000) {
    await until(
      "readiness",
      async () => this.child.exitCode !== null || (await this.admin("/readyz")).status === 200,
      timeout,
    ).catch(() => {});
    if (this.child.exitCode !== null || (await this.admin("/readyz").catch(() => ({}))).status !== 200) {
      throw new Error(
        `lintel is not ready\n${this.stderr}${this.logs.map((entry) => JSON.stringify(entry)).join("\n")}`,
      );
    }
    return this;
  }

  request = (url, options = {}) => request(this.ports, url, options);
  open = (url, options = {}) => open(this.ports, url, options);
  webSocket = (url, options = {}) => webSocket(this.ports, url, options);
  admin = (path, options = {}) => request({ http: this.ports.admin ?? -1 }, `http://localhost${path}`, options);

  /** The name of the echo backend that answers, or the status if none does. */
  async servedBy(url, options = {}) {
    const { json, status } = await this.request(url, options);
    return json?.name ?? status;
  }

  /** Waits for a log line whose message contains `text`, and that fits `also`. */
  logged = (text, also = () => true) =>
    until(`a log line with "${text}"`, () => this.logs.find((entry) => entry.msg?.includes(text) && also(entry)));

  metric = async (name, ...labels) => sumOfSeries((await this.admin("/metrics")).text, name, labels);

  /** This process's descendants whose command line contains `text`. */
  async processes(text) {
    const rows = (await outputOf("ps", ["-eo", "pid=,ppid=,rss=,args="])).trim().split("\n");
    const all = rows
      .map((row) => /(\d+)\s+(\d+)\s+(\d+)\s(.*)/.exec(row))
      .map(([, pid, parent, rss, args]) => ({ pid: +pid, parent: +parent, mib: rss / 1024, args }));
    const family = (pid) =>
      all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...family(child.pid)]);
    return [...all.filter(({ pid }) => pid === this.child.pid), ...family(this.child.pid)].filter(({ args }) =>
      args.includes(text),
    );
  }

  /** Also fails the test if any process crashed or met a bug on the way. */
  async stop() {
    this.child.kill("SIGTERM");
    await this.exited;
    this.checkSound();
  }

  checkSound() {
    const bug = this.logs.find(
      ({ msg, cause }) => msg === "unexpected failure" || cause === "SIGABRT" || cause === "SIGSEGV",
    );
    if (bug || /\n\s+at |Warning/.test(this.stderr))
      throw new Error(`lintel failed: ${this.stderr}${JSON.stringify(bug)}`);
  }
}

export function launch(args, options = {}) {
  const lintel = new Lintel(args, options);
  defer(() => lintel.stop());
  return lintel;
}

const keyOf = ({ kind, metadata }) => `${kind} ${metadata.namespace ? `${metadata.namespace}/` : ""}${metadata.name}`;

/** `lintel run --dir`, with kubectl's verbs. Each returns once its change is live. */
export class DirectoryLintel extends Lintel {
  #objects = new Map();
  #revision = 0;

  constructor(flags = [], options = {}) {
    const directory = mkdtempSync(join(tmpdir(), "lintel-test-"));
    super(["run", "--dir", directory, ...ANY_PORTS, "--workers=1", "--drain-timeout=100ms", ...flags], options);
    this.directory = directory;
    void this.exited.then(() => rmSync(directory, { recursive: true, force: true }));
  }

  apply(...objects) {
    for (const object of objects.flat(2)) this.#objects.set(keyOf(object), object);
    return this.#save();
  }

  /** Takes keys such as "Route shop". */
  delete(...keys) {
    for (const key of keys) if (!this.#objects.delete(key)) throw new Error(`${key} was not applied`);
    return this.#save();
  }

  /** Leaves nothing but these objects. */
  replace(...objects) {
    this.#objects.clear();
    return this.apply(...objects);
  }

  // The marker is in the same file, so it goes live in the same change as the rest.
  async #save() {
    const host = `revision-${++this.#revision}.marker`;
    const marker = route("marker", {
      hostnames: [host],
      rules: [{ backendRefs: [{ name: "none", port: 80, weight: 0 }] }],
    });
    writeAtomically(
      join(this.directory, "objects.json"),
      JSON.stringify({ apiVersion: "v1", kind: "List", items: [marker, ...this.#objects.values()] }, null, 1),
    );
    await until(
      `revision ${this.#revision}`,
      async () => (await this.request(`http://${host}/`)).reason === "broken-rule",
    );
  }
}

export function startLintel(flags = [], options = {}) {
  const lintel = new DirectoryLintel(flags, options);
  defer(() => lintel.stop());
  return lintel.ready();
}
