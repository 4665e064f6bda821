import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import type { Affinity } from "../../table/upstream.ts";
import { cookieValue, type HeaderList } from "../http/headers.ts";
import { highestRanked } from "./balancer.ts";
import type { Endpoint } from "./endpoint.ts";
import type { LivePool } from "./pool.ts";

/** A session that is rebalanced is a key to hash, after a tag that says which backend it belongs to. */
const tagOf = ({ key }: LivePool): string => `${crc32(key).toString(36)}.`;
const MAX_DRAWS = 16;

export function pinnedEndpoint(
  { cookie, rebalances }: Affinity,
  headers: HeaderList,
  pool: LivePool,
  check: string | undefined,
): Endpoint | undefined {
  const session = cookieValue(headers, cookie.name);
  const { preferred } = pool.candidates(check);
  if (!rebalances) return preferred.find(({ id }) => id === session);
  return session?.startsWith(tagOf(pool)) && preferred.length > 0 ? highestRanked(preferred, session) : undefined;
}

/** A new session whose key leads to one of `endpoints`. */
export function dealSession(
  endpoints: readonly Endpoint[],
  pool: LivePool,
  check: string | undefined,
): { endpoint: Endpoint; session: string } {
  for (let draws = 1; ; draws++) {
    const session = tagOf(pool) + randomBytes(12).toString("hex");
    const endpoint = highestRanked(endpoints, session);
    if (draws === MAX_DRAWS || endpoint === highestRanked(pool.candidates(check).preferred, session))
      return { endpoint, session };
  }
}

/** The Set-Cookie value that brings a client back. */
export function affinityCookie({ cookie }: Affinity, session: string, overTls: boolean): string {
  const { name, path = "/", domain, maxAge, expires, sameSite, partitioned, httpOnly = true } = cookie;
  // Browsers discard these kinds of cookie unless they are Secure.
  const secure = cookie.secure ?? (overTls || sameSite === "None" || partitioned);
  return [
    `${name}=${session}`,
    `Path=${path}`,
    domain && `Domain=${domain}`,
    maxAge && `Max-Age=${Math.ceil(maxAge / 1000)}`,
    expires && `Expires=${new Date(Date.now() + expires).toUTCString()}`,
    secure && "Secure",
    httpOnly && "HttpOnly",
    sameSite && `SameSite=${sameSite}`,
    partitioned && "Partitioned",
  ]
    .filter(Boolean)
    .join("; ");
}
