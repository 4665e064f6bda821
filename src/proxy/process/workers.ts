import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import type { Socket } from "node:net";
import { extname } from "node:path";
import { Backoff } from "../../network/backoff.ts";
import { Pending } from "../../network/pending.ts";
import type { CounterCall, CounterResult } from "../counters/counters.ts";
import type { Report } from "../observe/metrics.ts";
import type { ProxySettings } from "../settings.ts";
import type { Notice, Order } from "./messages.ts";
import { ALLOCATOR_DEFAULTS, V8_FLAGS } from "./tuning.ts";

export interface WorkersEvents {
  /** The orders that bring a new worker up to date. */
  briefing(): Order[];
  onReport(report: Report): void;
  onUse(targets: string[]): void;
  count(calls: CounterCall[], worker: number): Promise<CounterResult[]>;
  onDeath(worker: number, cause: string): void;
}

const WORKER_MAIN = new URL(`worker-main${extname(import.meta.url)}`, import.meta.url);
const MAX_WAITING_CONNECTIONS = 4096;
const REPORT_TIMEOUT = 2_000;
const STABLE_AFTER = 5_000;

/**
 * Keeps the worker processes alive and deals connections out to them. Unlike node:cluster, it
 * leaves the listening sockets open while no worker is up, so a replacement refuses nobody.
 */
export class Workers {
  readonly #events: WorkersEvents;
  /** Each worker, with the connections that are queued for it and their listeners. */
  readonly #all = new Map<ChildProcess, Map<Socket, string>>();
  readonly #backoff = new Backoff(20, 5_000);
  readonly #reports = new Pending<Report>();
  #serving: ChildProcess[] = [];
  #waiting: [Socket, string][] = [];
  #turn = 0;
  #settings: ProxySettings | undefined;
  #stopping = false;

  constructor(events: WorkersEvents) {
    this.#events = events;
  }

  start(settings: ProxySettings): void {
    this.#settings = settings;
    for (let started = 0; started < settings.workers; started++) this.#fork();
  }

  get serving(): number {
    return this.#serving.length;
  }

  broadcast(order: Order): void {
    for (const worker of this.#serving) send(worker, order);
  }

  deal(socket: Socket, listener: string): void {
    const worker = this.#serving[this.#turn++ % this.#serving.length];
    if (worker) this.#handOver(worker, socket, listener);
    else if (this.#waiting.length < MAX_WAITING_CONNECTIONS) this.#waiting.push([socket, listener]);
    else socket.destroy();
  }

  /** A worker that is too busy to answer in time is left out; what it counted is added when it comes. */
  async collectReports(): Promise<Report[]> {
    const reports = this.#serving.map((worker) =>
      this.#reports.ask((id) => send(worker, { type: "report", id }), REPORT_TIMEOUT),
    );
    return (await Promise.all(reports)).filter((report) => report !== undefined);
  }

  /** Resolves when all have exited. Those still there after `deadline` are killed. */
  async drain(deadline: number): Promise<void> {
    this.#stopping = true;
    this.broadcast({ type: "drain" });
    const timer = setTimeout(() => {
      for (const worker of this.#all.keys()) worker.kill("SIGKILL");
    }, deadline);
    await Promise.all([...this.#all.keys()].map((worker) => once(worker, "exit")));
    clearTimeout(timer);
  }

  /** Left to itself, Node would hold a dead worker's connections open for ever, waiting for it to acknowledge one. */
  #handOver(worker: ChildProcess, socket: Socket, listener: string): void {
    const queued = this.#all.get(worker)?.set(socket, listener);
    worker.send({ type: "connection", listener } satisfies Order, socket, { keepOpen: true }, () => {
      queued?.delete(socket);
      socket.destroy();
    });
  }

  #fork(): void {
    if (this.#stopping || !this.#settings) return;
    const startedAt = performance.now();
    const worker = fork(WORKER_MAIN, { execArgv: V8_FLAGS, env: { ...ALLOCATOR_DEFAULTS, ...process.env } });
    const queued = new Map<Socket, string>();
    this.#all.set(worker, queued);
    send(worker, { type: "start", settings: this.#settings });
    const onGone = (cause: string): void => {
      if (!this.#all.delete(worker)) return;
      this.#serving = this.#serving.filter((other) => other !== worker);
      for (const [socket, listener] of queued) this.deal(socket, listener);
      if (this.#stopping) return;
      this.#events.onDeath(worker.pid ?? 0, cause);
      if (performance.now() - startedAt > STABLE_AFTER) this.#backoff.reset();
      setTimeout(() => this.#fork(), this.#backoff.next());
    };
    worker
      .on("message", (notice) => this.#hear(worker, notice as Notice))
      .on("error", (error) => onGone(error.message))
      .on("exit", (code, signal) => onGone(signal ?? `exit code ${code}`));
  }

  #hear(worker: ChildProcess, notice: Notice): void {
    if (notice.type === "use") return this.#events.onUse(notice.targets);
    if (notice.type === "report") {
      this.#events.onReport(notice.report);
      this.#reports.answer(notice.id, notice.report);
      return;
    }
    if (notice.type === "count") {
      void this.#events
        .count(notice.calls, worker.pid ?? 0)
        .then((results) => send(worker, { type: "counted", id: notice.id, results }));
      return;
    }
    for (const order of this.#events.briefing()) send(worker, order);
    this.#serving.push(worker);
    for (const [socket, listener] of this.#waiting.splice(0)) this.deal(socket, listener);
    if (this.#stopping) send(worker, { type: "drain" });
  }
}

/** A failed send means that the worker has died, which its exit reports. */
function send(worker: ChildProcess, order: Order): void {
  worker.send(order, () => {});
}
