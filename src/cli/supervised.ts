import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { extname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Backoff } from "../network/backoff.ts";
import type { Logger } from "../telemetry/log.ts";

const MAIN = new URL(`main${extname(import.meta.url)}`, import.meta.url);
const STABLE_AFTER = 10_000;

/** One of Lintel's own commands, kept running in a child process. */
export class Supervised {
  /** Resolves with the exit code if the command fails before it has ever started, which a restart would not mend. */
  readonly failed: Promise<number>;
  #child: ChildProcess | undefined;
  #stopping = false;

  constructor(command: string, args: string[], environment: NodeJS.ProcessEnv, log: Logger) {
    this.failed = this.#keepRunning(command, args, environment, log);
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    if (this.#child?.kill("SIGTERM")) await once(this.#child, "exit");
  }

  async #keepRunning(command: string, args: string[], env: NodeJS.ProcessEnv, log: Logger): Promise<number> {
    const backoff = new Backoff(50, 5_000);
    let hasStarted = false;
    while (!this.#stopping) {
      const forkedAt = performance.now();
      this.#child = fork(MAIN, [command, ...args], { env, execArgv: [] }).once("message", () => {
        hasStarted = true;
      });
      const [code, signal] = (await once(this.#child, "exit")) as [number | null, string | null];
      if (code && !hasStarted) return code;
      if (performance.now() - forkedAt > STABLE_AFTER) backoff.reset();
      await sleep(backoff.next());
      if (!this.#stopping) log.error({ code, signal }, `the ${command} exited; starting it again`);
    }
    return new Promise(() => {});
  }
}
