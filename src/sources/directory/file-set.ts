import { isDeepStrictEqual } from "node:util";
import { isError, warning } from "../../api/diagnostic.ts";
import { keyOf, parseKey } from "../../api/objects.ts";
import type { Store } from "../store.ts";
import type { Entry } from "./manifest.ts";

/** Does for a set of files what the API server does for `kubectl apply`, and puts the outcome in the store. */
export class FileSet {
  readonly #store: Store;
  readonly #entriesByFile = new Map<string, Map<string, Entry>>();
  readonly #filesByKey = new Map<string, Set<string>>();
  readonly #createdAt = new Map<string, string>();
  readonly #touched = new Set<string>();

  constructor(store: Store) {
    this.#store = store;
  }

  /** The entry in force for an object: of those with its key, the last in the last file. */
  entryOf(key: string): Entry | undefined {
    const file = [...(this.#filesByKey.get(key) ?? [])].sort().at(-1);
    return file === undefined ? undefined : this.#entriesByFile.get(file)?.get(key);
  }

  hasObjectsIn(file: string): boolean {
    return this.#entriesByFile.has(file);
  }

  /** Takes a file's new content, except that what no longer reads keeps its last good version. */
  setFile(file: string, entries: Entry[]): void {
    const before = this.#entriesByFile.get(file) ?? new Map<string, Entry>();
    // An entry without a name could be any of the objects that were there.
    const after = new Map(entries.some(({ identity }) => !identity) ? before : []);
    const seen = new Map<string, Entry>();
    for (const entry of entries) {
      if (!entry.identity) continue;
      const key = keyOf(entry.identity);
      const last = this.entryOf(key);
      const twin = seen.get(key) ?? (last?.file === file ? undefined : last);
      if (twin) entry.faults = [...entry.faults, duplicateOf(twin)];
      seen.set(key, entry);
      const lastGood = before.get(key);
      after.set(key, lastGood && isGood(lastGood) && !isGood(entry) ? lastGood : entry);
    }
    for (const key of new Set([...before.keys(), ...after.keys()])) {
      const files = this.#filesByKey.get(key) ?? new Set();
      if (after.has(key)) files.add(file);
      else files.delete(file);
      if (files.size > 0) this.#filesByKey.set(key, files);
      else this.#filesByKey.delete(key);
      this.#touched.add(key);
    }
    if (after.size > 0) this.#entriesByFile.set(file, after);
    else this.#entriesByFile.delete(file);
  }

  /** Applies all changes at once, so that an object which moved between files never disappears. */
  commit(): void {
    const now = new Date().toISOString();
    for (const key of this.#touched) {
      const object = this.entryOf(key)?.object;
      if (object) {
        // Age settles conflicts between rules, so an edit must not make an object young again.
        object.metadata.creationTimestamp ??= this.#createdAt.get(key) ?? now;
        this.#createdAt.set(key, object.metadata.creationTimestamp);
        if (!isDeepStrictEqual(object, this.#store.get(parseKey(key)))) this.#store.put(object);
      } else if (this.#createdAt.delete(key)) {
        this.#store.delete(key);
      }
    }
    this.#touched.clear();
  }
}

const isGood = ({ faults }: Entry): boolean => !faults.some(isError);

function duplicateOf(twin: Entry) {
  const message = `is also defined at ${twin.file}:${twin.lineOf(["metadata", "name"])}; the last in file order is used`;
  return warning(["metadata", "name"], "Duplicate", message);
}
