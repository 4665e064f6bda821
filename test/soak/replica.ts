import { spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { defer } from "../support/cleanup.ts";
import { ROOT, scratchDirectory, sumOfSeries } from "../support/lintel.ts";
import { until } from "../support/waiting.ts";

export const PORTS = { http: 8080, https: 8443, admin: 9901 };
export const [SHUTDOWN_DELAY, DRAIN_TIMEOUT] = [3_000, 3_000];
const RESTART_DELAY = 1_000;
const BUG = /unexpected failure|"cause":"(?!SIGKILL).*worker died/;
const PROBE = new URL("timer-probe.js", import.meta.url);

/** A command and its children, started again when it ends, as a kubelet would. */
class Container {
  restarts = 0;
  #stopping = false;

  constructor(args, { directory, stdout, onFault }) {
    const env = { ...process.env, NODE_OPTIONS: `--import=${PROBE}`, SOAK_PROBES: directory };
    const read = (line) => {
      if (BUG.test(line)) onFault(line);
      else if (process.env.SOAK_LOG && !line.includes('"msg":"request"')) console.error(line);
    };
    const start = () => {
      if (this.#stopping) return;
      this.child = spawn(process.execPath, [join(ROOT, "bin/lintel.js"), ...args], {
        env,
        detached: true,
        stdio: ["ignore", stdout, "pipe"],
      });
      this.exited = once(this.child, "exit").then(([code, signal]) => {
        if (signal !== "SIGKILL" && !(this.#stopping && code === 0)) onFault(`${args[0]} ended with ${signal ?? code}`);
        this.restarts++;
        setTimeout(start, RESTART_DELAY).unref();
      });
      this.child.stderr.on("data", (text) => onFault(`${args[0]} wrote: ${text}`));
      if (this.child.stdout) createInterface(this.child.stdout).on("line", read);
    };
    start();
    defer(() => this.stop("SIGKILL"));
  }

  kill() {
    process.kill(-this.child.pid, "SIGKILL");
    return this.exited;
  }

  stop(signal = "SIGTERM") {
    this.#stopping = true;
    const isRunning = this.child.exitCode === null && this.child.signalCode === null;
    if (isRunning) process.kill(-this.child.pid, signal);
    return this.exited;
  }
}

/** One of Lintel's pods: its two containers, at an address of their own. */
export class Replica {
  directory = scratchDirectory();

  constructor(address, flags, { logTo = undefined, onFault }) {
    const shared = [
      `--socket=${this.directory}/table.sock`,
      `--http=${address}:${PORTS.http}`,
      `--https=${address}:${PORTS.https}`,
    ];
    const own = [
      `--admin=${address}:${PORTS.admin}`,
      "--workers=2",
      `--shutdown-delay=${SHUTDOWN_DELAY}ms`,
      `--drain-timeout=${DRAIN_TIMEOUT}ms`,
    ];
    const options = { directory: this.directory, stdout: logTo ? openSync(logTo, "w") : "pipe", onFault };
    this.address = address;
    this.controller = new Container(["controller", ...shared, ...flags.controller], options);
    this.proxy = new Container(["proxy", ...shared, ...own, ...flags.proxy], options);
  }

  #admin = (path) => fetch(`http://${this.address}:${PORTS.admin}${path}`, { signal: AbortSignal.timeout(10_000) });
  metrics = async () => (await this.#admin("/metrics")).text();
  metric = async (name, ...labels) => sumOfSeries(await this.metrics(), name, labels) ?? 0;

  ready() {
    const isWhole = async () =>
      (await this.#admin("/readyz")).ok &&
      (await this.metric("lintel_workers")) === 2 &&
      (await this.metric("lintel_controller_connected")) === 1;
    return until(`${this.address} to be ready`, isWhole, 120_000);
  }

  workerIds() {
    const { pid } = this.proxy.child;
    return readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim().split(" ").map(Number);
  }

  /** The chart's controller has a preStop pause as long as the shutdown delay. */
  stop = () => Promise.all([this.proxy.stop(), sleep(SHUTDOWN_DELAY).then(() => this.controller.stop())]);
}
