import { SERVICE_NAME_LABEL } from "../api/core.ts";
import {
  type Identity,
  INGRESS_CLASSES,
  identityOf,
  type Kind,
  keyOf,
  type ObjectReader,
  type Objects,
  parseKey,
  type StoredObject,
  slicesKey,
} from "../api/objects.ts";

/** Keeps the store's objects of one kind current, but only those that something refers to. */
export interface Loader {
  /** Leads to a `put` or a `delete` of the key, and to more as it changes. */
  want(identity: Identity): void;
  release(identity: Identity): void;
}

/** The objects, whichever source they came from, and which of them have changed. */
export class Store implements ObjectReader {
  readonly #objects = new Map<string, StoredObject>();
  readonly #groups = new Map<string, Set<StoredObject>>();
  readonly #loaders = new Map<Kind, Loader>();
  /** Keys that a loader has looked for and not found. */
  readonly #absent = new Set<string>();
  #changed = new Set<string>();
  onChange: () => void = () => {};

  get<Of extends Kind>(identity: Identity<Of>): Objects[Of] | undefined {
    return this.#objects.get(keyOf(identity)) as Objects[Of] | undefined;
  }

  group(key: string): Iterable<StoredObject> {
    return this.#groups.get(key) ?? [];
  }

  isPending(key: string): boolean {
    return !this.#objects.has(key) && !this.#absent.has(key) && this.#loaders.has(parseKey(key).kind);
  }

  put(object: StoredObject): void {
    const key = keyOf(identityOf(object));
    this.#remove(key);
    this.#objects.set(key, object);
    const group = groupOf(object);
    if (group !== undefined) {
      this.#groups.set(group, (this.#groups.get(group) ?? new Set<StoredObject>()).add(object));
      this.touch(group);
    }
    this.touch(key);
  }

  delete(key: string): void {
    this.#remove(key);
    if (this.#loaders.has(parseKey(key).kind)) this.#absent.add(key);
    this.touch(key);
  }

  /** Has whatever depends on `key` translated again. */
  touch(key: string): void {
    this.#changed.add(key);
    this.onChange();
  }

  takeChanges(): Set<string> {
    const changed = this.#changed;
    this.#changed = new Set();
    return changed;
  }

  loadOnDemand(kind: Kind, loader: Loader): void {
    this.#loaders.set(kind, loader);
  }

  /** Tells the loaders whether anything refers to `key` now. */
  demand(key: string, wanted: boolean): void {
    const identity = parseKey(key);
    const loader = this.#loaders.get(identity.kind);
    if (wanted) return loader?.want(identity);
    loader?.release(identity);
    if (loader) this.#remove(key);
  }

  #remove(key: string): void {
    const object = this.#objects.get(key);
    this.#objects.delete(key);
    this.#absent.delete(key);
    const group = object && groupOf(object);
    if (!object || group === undefined) return;
    const members = this.#groups.get(group);
    members?.delete(object);
    if (members?.size === 0) this.#groups.delete(group);
    this.touch(group);
  }
}

function groupOf(object: StoredObject): string | undefined {
  if (object.kind === "IngressClass") return INGRESS_CLASSES;
  if (object.kind !== "EndpointSlice") return undefined;
  const service = object.metadata.labels?.[SERVICE_NAME_LABEL];
  return service === undefined ? undefined : slicesKey(object.metadata.namespace, service);
}
