import { isIP } from "node:net";
import type { PublishedAddress } from "../../api/core.ts";
import type { Objects } from "../../api/objects.ts";

export function parseAddress(text: string): PublishedAddress {
  return isIP(text) === 0 ? { hostname: text } : { ip: text };
}

/** Where clients reach the Service that stands in front of Lintel. */
export function addressesOf({ spec, status }: Objects["Service"]): PublishedAddress[] {
  const external = (spec.externalIPs ?? []).map(parseAddress);
  if (spec.type === "LoadBalancer") return [...(status?.loadBalancer?.ingress ?? []), ...external];
  if (external.length > 0) return external;
  const own = spec.type === "ExternalName" ? spec.externalName : spec.clusterIP;
  return own && own !== "None" ? [parseAddress(own)] : [];
}
