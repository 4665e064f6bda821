import { type FSWatcher, watch } from "node:fs";

/** A save is often several events in a row; they are waited out, but not for ever. */
const QUIET_PERIOD = 15;
const LONGEST_WAIT = 500;
/** Events miss a replaced link above the root and changes on network file systems. */
const POLL_INTERVAL = 2_000;

/** Says when something in a set of directories may have changed. */
export class Watcher {
  readonly #watchers = new Map<string, FSWatcher>();
  #wake: (() => void) | undefined;
  #stirred = false;

  follow(directories: Set<string>): void {
    for (const [directory, watcher] of this.#watchers) {
      if (directories.has(directory)) continue;
      watcher.close();
      this.#watchers.delete(directory);
    }
    for (const directory of directories.difference(this.#watchers)) {
      try {
        this.#watchers.set(
          directory,
          watch(directory, () => this.#stir()).on("error", () => this.#watchers.delete(directory)),
        );
        // Something may have changed between the scan and now.
        this.#stir();
      } catch {
        // The directory has gone or the system is out of watches; polling covers both.
      }
    }
  }

  /** Resolves after a change has settled, or after `timeout` at the latest. */
  async nextChange(timeout = POLL_INTERVAL): Promise<void> {
    if (!this.#stirred) await this.#wait(timeout);
    for (const deadline = performance.now() + LONGEST_WAIT; this.#stirred && performance.now() < deadline; ) {
      this.#stirred = false;
      await this.#wait(QUIET_PERIOD);
    }
  }

  #stir(): void {
    this.#stirred = true;
    this.#wake?.();
  }

  #wait(milliseconds: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, milliseconds);
    this.#wake = resolve;
    return promise.finally(() => clearTimeout(timer));
  }
}
