import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "./target.ts";

const POLL_INTERVAL = 50;
const STOP_GRACE = 5_000;

function accepts(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port });
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** A server that is started by its first request, and again by the first one after it has exited. */
export class LazyCommand {
  readonly port: number;
  /** Requests go to its port, and are no longer held. */
  isUp = false;
  readonly #command: Command;
  readonly #say: (text: string) => void;
  readonly #onChange: () => Promise<unknown>;
  #child: ChildProcess | undefined;
  #life: Promise<void> | undefined;
  #stopped = false;

  constructor(command: Command, port: number, say: (text: string) => void, onChange: () => Promise<unknown>) {
    this.#command = command;
    this.port = port;
    this.#say = say;
    this.#onChange = onChange;
  }

  start(): void {
    if (this.#stopped) return;
    this.#life ??= this.#run().finally(() => {
      this.#life = undefined;
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#signal("SIGTERM");
    const timer = setTimeout(() => this.#signal("SIGKILL"), STOP_GRACE);
    await this.#life;
    clearTimeout(timer);
  }

  async #run(): Promise<void> {
    const { line, directory } = this.#command;
    this.#say(`starting ${line} on port ${this.port}`);
    // In a group of its own, so that whatever the shell starts can be stopped with it.
    const child = spawn(line, {
      shell: true,
      cwd: directory,
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
      env: { ...process.env, PORT: String(this.port) },
    });
    this.#child = child;
    for (const output of [child.stdout, child.stderr])
      createInterface(output).on("line", (text) => this.#say(`| ${text}`));
    const ended = once(child, "close").then(
      ([code, signal]) => `exited with ${signal ?? code}`,
      (error: Error) => `cannot start: ${error.message}`,
    );
    void ended.then(() => (this.#child = undefined));

    while (this.#child && !(await accepts("127.0.0.1", this.port)) && !(await accepts("::1", this.port)))
      await sleep(POLL_INTERVAL);
    // Even if it has failed: the held requests then get their error now, and not at their deadline.
    await this.#setUp(true);
    this.#say(await ended);
    await sleep(POLL_INTERVAL);
    await this.#setUp(false);
  }

  async #setUp(isUp: boolean): Promise<void> {
    this.isUp = isUp;
    if (!this.#stopped) await this.#onChange();
  }

  #signal(signal: NodeJS.Signals): void {
    try {
      if (this.#child?.pid) process.kill(-this.#child.pid, signal);
    } catch {
      // The whole group has gone already.
    }
  }
}
