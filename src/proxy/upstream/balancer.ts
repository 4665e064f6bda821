import { crc32 } from "node:zlib";
import type { LoadBalancer } from "../../table/upstream.ts";
import { cookieValue, firstHeader, type HeaderList } from "../http/headers.ts";
import type { Endpoint } from "./endpoint.ts";
import type { LivePool } from "./pool.ts";

/** What balancing reads of a request or a TCP connection. */
export interface Caller {
  readonly clientAddress: string;
  readonly headers: HeaderList;
  readonly values?: ReadonlyMap<string, string> | undefined;
}

/** Picks one of `endpoints`, which is never empty. */
export type Balancer = (endpoints: readonly Endpoint[], pool: LivePool, caller: Caller) => Endpoint;

const at = (endpoints: readonly Endpoint[], index: number): Endpoint => endpoints[index % endpoints.length] as Endpoint;
const below = (limit: number): number => Math.floor(Math.random() * limit);

const roundRobin: Balancer = (endpoints, pool) => at(endpoints, pool.turn++);

const random: Balancer = (endpoints) => at(endpoints, below(endpoints.length));

/** The less busy of two at random: nearly as even as scanning all, and workers do not herd. */
const leastRequest: Balancer = (endpoints) => {
  const index = below(endpoints.length);
  const first = at(endpoints, index);
  const second = at(endpoints, index + 1 + below(endpoints.length - 1));
  return second.activeRequests < first.activeRequests ? second : first;
};

/** MurmurHash3's finaliser: CRC-32 alone is linear, so similar keys would rank endpoints alike. */
function scramble(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

const seeds = new WeakMap<Endpoint, number>();

/** Rendezvous hashing: when an endpoint leaves, only its keys move, and there is no ring to rebuild. */
export function highestRanked(endpoints: readonly Endpoint[], key: string): Endpoint {
  const keyHash = scramble(crc32(key));
  let best = at(endpoints, 0);
  let bestRank = -1;
  for (const endpoint of endpoints) {
    if (!seeds.has(endpoint)) seeds.set(endpoint, scramble(crc32(endpoint.name)));
    const rank = scramble(keyHash ^ (seeds.get(endpoint) as number));
    if (rank > bestRank) {
      best = endpoint;
      bestRank = rank;
    }
  }
  return best;
}

function consistentHash({ header, cookie, value, subsetSize }: LoadBalancer): Balancer {
  const name = header?.toLowerCase();
  const keyOf = ({ headers, clientAddress, values }: Caller): string | undefined => {
    if (value !== undefined) return values?.get(value);
    if (name !== undefined) return firstHeader(headers, name);
    return cookie === undefined ? clientAddress : cookieValue(headers, cookie);
  };
  return (endpoints, pool, caller) => {
    const key = keyOf(caller);
    if (key === undefined) return roundRobin(endpoints, pool, caller);
    if (subsetSize === undefined) return highestRanked(endpoints, key);
    const leader = highestRanked(
      endpoints.filter((_, index) => index % subsetSize === 0),
      key,
    );
    return at(endpoints, endpoints.indexOf(leader) + below(subsetSize));
  };
}

const COLD_SHARE = 0.1;
const MAX_REDRAWS = 8;

/** Passes over a new endpoint less and less often as `period` goes by. */
function withSlowStart(balancer: Balancer, period: number): Balancer {
  return (endpoints, pool, caller) => {
    const now = performance.now();
    for (let redraws = 0; ; redraws++) {
      const endpoint = balancer(endpoints, pool, caller);
      const share = Math.max((now - endpoint.warmingSince) / period, COLD_SHARE);
      if (Math.random() < share || redraws === MAX_REDRAWS) return endpoint;
    }
  };
}

export function createBalancer(spec: LoadBalancer = {}): Balancer {
  if (spec.strategy === "ConsistentHash") return consistentHash(spec);
  const balancer = { RoundRobin: roundRobin, LeastRequest: leastRequest, Random: random }[
    spec.strategy ?? "RoundRobin"
  ];
  return spec.slowStart ? withSlowStart(balancer, spec.slowStart) : balancer;
}
