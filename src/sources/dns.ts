import { lookup, Resolver } from "node:dns/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Identity, Objects } from "../api/objects.ts";
import type { Loader, Store } from "./store.ts";

interface Resolution {
  addresses: string[];
  /** Seconds. */
  ttl: number;
}

const SHORTEST_TTL = 1;
const LONGEST_TTL = 300;
/** For failures, and for names from the system's resolver, which tells no TTL. */
const DEFAULT_TTL = 5;

/** Keeps the addresses of ExternalName Services in the store, asking again as each answer expires. */
export class DnsLoader implements Loader {
  readonly #store: Store;
  readonly #resolver = new Resolver({ timeout: 2_000, tries: 2 });
  readonly #usesSystem: boolean;
  readonly #following = new Map<string, AbortController>();

  /** With no `servers`, the system's are used. */
  constructor(store: Store, servers: string[]) {
    this.#store = store;
    this.#usesSystem = servers.length === 0;
    if (!this.#usesSystem) this.#resolver.setServers(servers);
  }

  want({ name }: Identity): void {
    const following = new AbortController();
    this.#following.set(name, following);
    void this.#follow(name, following.signal);
  }

  release({ name }: Identity): void {
    this.#following.get(name)?.abort();
    this.#following.delete(name);
  }

  async #follow(name: string, signal: AbortSignal): Promise<void> {
    let last: Objects["DnsAnswer"] | undefined;
    while (!signal.aborted) {
      const answer: Objects["DnsAnswer"] = { kind: "DnsAnswer", metadata: { namespace: "", name }, addresses: [] };
      let ttl = DEFAULT_TTL;
      try {
        ({ addresses: answer.addresses, ttl } = await this.#resolve(name));
        answer.addresses.sort();
      } catch (error) {
        // Stale addresses serve better than none while the resolver is down (RFC 8767).
        const { code } = error as NodeJS.ErrnoException;
        Object.assign(answer, { problem: code, addresses: code === "ENOTFOUND" ? [] : (last?.addresses ?? []) });
      }
      if (!signal.aborted && !isDeepStrictEqual(answer, last)) this.#store.put(answer);
      last = answer;
      await sleep(Math.min(Math.max(ttl, SHORTEST_TTL), LONGEST_TTL) * 1000, undefined, { signal }).catch(() => {});
    }
  }

  async #resolve(name: string): Promise<Resolution> {
    if (name === "localhost") return { addresses: ["127.0.0.1"], ttl: LONGEST_TTL };
    try {
      const records = await this.#resolver.resolve4(name, { ttl: true }).catch((error: NodeJS.ErrnoException) => {
        if (error.code !== "ENODATA") throw error;
        return this.#resolver.resolve6(name, { ttl: true });
      });
      return { addresses: records.map(({ address }) => address), ttl: Math.min(...records.map(({ ttl }) => ttl)) };
    } catch (error) {
      if (!this.#usesSystem) throw error;
      // Only the system's resolver knows the hosts file and the search domains.
      return { addresses: (await lookup(name, { all: true })).map(({ address }) => address), ttl: DEFAULT_TTL };
    }
  }
}
