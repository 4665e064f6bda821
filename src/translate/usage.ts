const NONE: ReadonlySet<never> = new Set();

/** A map from keys to sets, without empty ones. */
export class MultiMap<Value> {
  readonly #sets = new Map<string, Set<Value>>();

  get(key: string): ReadonlySet<Value> {
    return this.#sets.get(key) ?? NONE;
  }

  add(key: string, value: Value): void {
    this.#sets.set(key, (this.#sets.get(key) ?? new Set<Value>()).add(value));
  }

  delete(key: string, value: Value): void {
    const values = this.#sets.get(key);
    if (values?.delete(value) && values.size === 0) this.#sets.delete(key);
  }
}

/** Who uses which keys, and which keys have gained their first user or lost their last. */
export class Usage {
  readonly #keysByUser = new Map<string, string[]>();
  readonly #usersByKey = new MultiMap<string>();
  #flipped = new Map<string, boolean>();

  usersOf(key: string): ReadonlySet<string> {
    return this.#usersByKey.get(key);
  }

  set(user: string, keys: Iterable<string>): void {
    const [before, after] = [new Set(this.#keysByUser.get(user)), new Set(keys)];
    for (const key of after.difference(before)) {
      if (this.usersOf(key).size === 0) this.#flip(key, true);
      this.#usersByKey.add(key, user);
    }
    for (const key of before.difference(after)) {
      this.#usersByKey.delete(key, user);
      if (this.usersOf(key).size === 0) this.#flip(key, false);
    }
    if (after.size > 0) this.#keysByUser.set(user, [...after]);
    else this.#keysByUser.delete(user);
  }

  /** For each key whose state differs from the last call, whether it is in use now. */
  takeChanges(): Map<string, boolean> {
    const flipped = this.#flipped;
    this.#flipped = new Map();
    return flipped;
  }

  #flip(key: string, used: boolean): void {
    if (!this.#flipped.delete(key)) this.#flipped.set(key, used);
  }
}
