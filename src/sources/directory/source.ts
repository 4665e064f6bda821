import { type Logger, messageOf } from "../../telemetry/log.ts";
import { OperatorError } from "../../telemetry/operator-error.ts";
import { logDiagnostic } from "../place.ts";
import type { Store } from "../store.ts";
import { FileSet } from "./file-set.ts";
import { type Entry, readManifest } from "./manifest.ts";
import { scan } from "./scan.ts";
import { Watcher } from "./watcher.ts";

/** Editors empty or remove a file for a moment while saving it. It must stay so for this long to be believed. */
const SAVE_GRACE = 400;
const GONE = "gone";

/** Keeps the store in step with a directory of manifests. */
export class DirectorySource {
  readonly files: FileSet;
  readonly #root: string;
  readonly #log: Logger;
  readonly #watcher = new Watcher();
  readonly #versions = new Map<string, string>();
  /** Files that have vanished or been emptied, and when that was first seen. */
  readonly #doubted = new Map<string, number>();

  #turn: Promise<unknown> = Promise.resolve();

  constructor(root: string, store: Store, log: Logger) {
    this.files = new FileSet(store);
    this.#root = root;
    this.#log = log;
  }

  /** Resolves once the directory has been read, and goes on watching it. */
  async start(): Promise<void> {
    await this.exclusively(() => this.#refresh()).catch((error) => {
      throw new OperatorError(`cannot read the directory ${this.#root}: ${messageOf(error)}`);
    });
    void this.#watch();
  }

  /** Runs `work` while the directory is not being read, so that an older reading cannot overtake what it writes. */
  exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Takes what has just been written to a file, ahead of the watcher. */
  adopt(file: string, entries: Entry[]): void {
    this.#versions.set(file, "adopted");
    this.files.setFile(file, entries);
    this.files.commit();
  }

  async #watch(): Promise<never> {
    for (let lastProblem: string | undefined; ; ) {
      await this.#watcher.nextChange(this.#doubted.size > 0 ? SAVE_GRACE / 4 : undefined);
      const problem = await this.exclusively(() => this.#refresh()).then(() => undefined, messageOf);
      if (problem && problem !== lastProblem)
        this.#log.error({ problem }, "cannot read the directory; keeping what it had");
      lastProblem = problem;
    }
  }

  async #refresh(): Promise<void> {
    const { files, directories } = await scan(this.#root);
    this.#watcher.follow(directories);
    const changes: [file: string, version: string, entries: Entry[]][] = [];
    for (const file of new Set([...files.keys(), ...this.#versions.keys()])) {
      const version = files.get(file) ?? GONE;
      if (version !== this.#versions.get(file))
        changes.push([file, version, version === GONE ? [] : await readManifest(file)]);
      else this.#doubted.delete(file);
    }
    for (const [file, version, entries] of changes) {
      if (entries.length === 0 && this.files.hasObjectsIn(file) && this.#inDoubt(file)) continue;
      this.#doubted.delete(file);
      if (version === GONE) this.#versions.delete(file);
      else this.#versions.set(file, version);
      this.files.setFile(file, entries);
      for (const entry of entries)
        for (const fault of entry.faults) logDiagnostic(this.#log, entry, entry.identity, fault);
    }
    this.files.commit();
  }

  #inDoubt(file: string): boolean {
    const since = this.#doubted.get(file) ?? performance.now();
    this.#doubted.set(file, since);
    return performance.now() - since < SAVE_GRACE;
  }
}
