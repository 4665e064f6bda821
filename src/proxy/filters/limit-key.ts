import { hash } from "node:crypto";
import { firstHeader } from "../http/headers.ts";
import type { ProxyRequest } from "../request.ts";

/** One IPv6 client has a whole /64 to choose addresses from. */
function networkOf(address: string): string {
  if (!address.includes(":")) return address;
  const [head = [], tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...new Array<string>(Math.max(8 - head.length - tail.length, 0)).fill("0"), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16))
    .join(":");
}

/** What a limit counts a request under. It is a hash, so its size is fixed and an API key goes no further. */
export function limitKey(
  id: string,
  { by, header = "" }: { by: string; header?: string | undefined },
): (request: ProxyRequest) => string {
  const name = header.toLowerCase();
  return ({ headers, clientAddress }) => {
    const value = by === "header" ? firstHeader(headers, name) : undefined;
    const subject =
      by === "rule" ? "" : value === undefined ? `address ${networkOf(clientAddress)}` : `header ${value}`;
    return hash("sha256", `${id}\n${subject}`, "buffer").toString("base64url", 0, 15);
  };
}
