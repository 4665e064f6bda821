import { isIP } from "node:net";
import type { Built } from "../../api/builders.ts";
import { decode } from "../../api/decode.ts";
import { describe } from "../../api/diagnostic.ts";
import { labelOf } from "./actions.ts";
import { readCaddyfile } from "./caddyfile.ts";
import { readCaddyJson } from "./json.ts";
import { type Loss, Losses, type Site } from "./model.ts";
import { RuleWriter } from "./rules.ts";

export interface Conversion {
  manifests: Built[];
  losses: Loss[];
}

/** No public CA issues for these. */
const isLocal = (host: string): boolean =>
  isIP(host) !== 0 || !host.includes(".") || /\.(?:localhost|local|internal)$/.test(host);

function routeFor({ hosts, tls, steps }: Site, objects: Map<string, Built[]>, losses: Losses): Built {
  const isCatchAll = hosts.some((host) => host === "" || host === "*");
  const secured =
    tls === "none" ? {} : { tls: tls === "acme" && !isCatchAll && !hosts.some(isLocal) ? { acme: true } : {} };
  const spec = {
    ...(!isCatchAll && { hostnames: hosts }),
    ...secured,
    ...new RuleWriter(objects, losses).write(steps),
  };
  return {
    apiVersion: "lintel.dev/v1",
    kind: "Route",
    metadata: {
      name: isCatchAll ? "any-host" : labelOf(hosts.join().replace("*", "any").split(",")[0] ?? "") || "site",
    },
    spec,
  };
}

/** Takes Caddy's JSON or a Caddyfile. Throws `Unreadable`. */
export function convertCaddy(text: string): Conversion {
  const [losses, objects, routes, served] = [
    new Losses(),
    new Map<string, Built[]>(),
    new Map<string, Built>(),
    new Set<string>(),
  ];
  const sites = (/^\s*\{\s*"/.test(text) ? readCaddyJson : readCaddyfile)(text, losses);
  // Of a host's two sites, the one on HTTPS is the real one, and the other is usually its redirect.
  for (const site of sites.toSorted((a, b) => Number(a.tls === "none") - Number(b.tls === "none"))) {
    for (const host of site.hosts.filter((name) => served.has(name)))
      losses.note(
        site.line,
        `a second site for ${host || "any host"} is left out; a Route serves a host on every port`,
      );
    const hosts = site.hosts.filter((host) => !served.has(host));
    if (hosts.length === 0) continue;
    for (const host of hosts) served.add(host);
    const route: Built = JSON.parse(JSON.stringify(routeFor({ ...site, hosts }, objects, losses)));
    if (routes.has(route.metadata.name)) route.metadata.name += `-${routes.size}`;
    routes.set(route.metadata.name, route);
    for (const fault of decode("Route", route, "file").faults)
      losses.note(site.line, `the Route ${route.metadata.name} needs mending: ${describe(fault)}`, true);
  }
  return {
    manifests: [...routes.values(), ...[...objects.values()].flat()],
    losses: losses.all.sort((a, b) => a.line - b.line),
  };
}
