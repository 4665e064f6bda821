import { setTimeout as sleep } from "node:timers/promises";
import { Backoff } from "../../network/backoff.ts";
import type { ApiClient, Verb } from "../../sources/kubernetes/api-client.ts";
import { retryAfterOf, statusOf, type Target } from "../../sources/kubernetes/api-target.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";

/** The API server as a task sees it: every call waits its turn under the rate limit. */
export interface Writer {
  find<Result>(target: Target): Promise<Result | undefined>;
  write(verb: Extract<Verb, "create" | "update" | "patch">, target: Target, body: object): Promise<void>;
}

/** Reads the latest state when it runs, and writes only if something differs. */
export type Task = (writer: Writer) => Promise<void>;

/** Runs the leader's writes one at a time. A task that is queued again before its turn runs once. */
export class WriteQueue {
  readonly #writer: Writer;
  readonly #interval: number;
  readonly #log: Logger;
  readonly #tasks = new Map<string, Task>();
  readonly #backoffs = new Map<string, Backoff>();
  #nextTurn = 0;
  #leading = false;
  #running = false;

  constructor(client: ApiClient, perSecond: number, log: Logger) {
    this.#interval = 1000 / perSecond;
    this.#log = log;
    this.#writer = {
      find: (target) => this.#turn().then(() => client.find(target)),
      write: (verb, target, body) => this.#turn().then(() => client.call(verb, target, { body, timeout: 10_000 })),
    };
  }

  /** A new leader reviews everything, so what a follower would queue is simply dropped. */
  setLeading(leading: boolean): void {
    this.#leading = leading;
    this.#tasks.clear();
    this.#backoffs.clear();
  }

  add(key: string, task: Task): void {
    if (!this.#leading) return;
    this.#tasks.set(key, task);
    if (!this.#running) void this.#run();
  }

  async #run(): Promise<void> {
    this.#running = true;
    for (const [key, task] of this.#tasks) {
      this.#tasks.delete(key);
      await task(this.#writer).then(
        () => this.#backoffs.delete(key),
        (error) => this.#retry(key, task, error),
      );
    }
    this.#running = false;
  }

  #retry(key: string, task: Task, error: unknown): void {
    if (!this.#leading) return;
    const backoff = this.#backoffs.get(key) ?? new Backoff(200, 60_000);
    // A conflict only means that the watch is about to bring a newer version.
    if (!this.#backoffs.has(key) && statusOf(error) !== 409 && statusOf(error) !== 404)
      this.#log.error({ object: key }, messageOf(error));
    this.#backoffs.set(key, backoff);
    this.#nextTurn = Math.max(this.#nextTurn, performance.now() + retryAfterOf(error));
    setTimeout(() => this.#backoffs.has(key) && this.add(key, task), backoff.next());
  }

  async #turn(): Promise<void> {
    const wait = this.#nextTurn - performance.now();
    if (wait > 0) await sleep(wait);
    this.#nextTurn = performance.now() + this.#interval;
    if (!this.#leading) throw new Error("no longer the leader");
  }
}
