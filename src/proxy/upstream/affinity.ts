import type { Affinity } from "../../table/upstream.ts";
import type { Endpoint } from "./endpoint.ts";

/** The Set-Cookie value that brings a client back to `endpoint`. */
export function affinityCookie({ cookie }: Affinity, endpoint: Endpoint, overTls: boolean): string {
  const { name, path = "/", domain, maxAge, expires, sameSite, partitioned, httpOnly = true } = cookie;
  // Browsers discard these kinds of cookie unless they are Secure.
  const secure = cookie.secure ?? (overTls || sameSite === "None" || partitioned);
  return [
    `${name}=${endpoint.id}`,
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
