import { isIP } from "node:net";
import { endpointsFor, externalService } from "../api/builders.ts";
import type { Manifest } from "../library/types.ts";
import { withoutBrackets } from "../network/addresses.ts";
import { anywhere } from "../table/pattern.ts";
import type { Target } from "./target.ts";

/** A developer at a breakpoint is no silent backend. */
const PATIENT = { timeouts: { response: "1h" } };

export const nameOf = (index: number): string => `target-${index}`;

function reach(url: URL, name: string): { rule: object; objects: Manifest[]; port: number } {
  const [host, secure] = [withoutBrackets(url.hostname), url.protocol.endsWith("s:")];
  const port = Number(url.port || (secure ? 443 : 80));
  const isLocal = host === "localhost" || isIP(host) !== 0;
  const base = url.pathname.replace(/\/$/, "");
  const rewrite = { ...(base && { path: `${base}{path}` }), ...(!isLocal && { host: url.host }) };
  const rule = {
    ...(Object.keys(rewrite).length > 0 && { filters: [{ rewrite }] }),
    // A server on this machine has a certificate of its own making.
    upstream: {
      ...PATIENT,
      ...(secure && { protocol: "HTTPS", tls: { serverName: host, insecureSkipVerify: isLocal } }),
    },
  };
  return { rule, port, objects: isLocal ? endpointsFor(name, host, port) : [externalService(name, host)] };
}

/** `ports` has the port of each command, and `isUp` says whether it listens. Expressions rank alike, so the first match wins. */
export function manifestsFor(
  targets: Target[],
  commands: ReadonlyMap<string, { port: number; isUp: boolean }>,
): Manifest[] {
  const parts = targets.map(({ pattern, destination }, index) => {
    const name = nameOf(index);
    const { port: own = 0, isUp = false } = commands.get(name) ?? {};
    const { rule, objects, port } =
      destination instanceof URL
        ? reach(destination, name)
        : {
            rule: { upstream: { ...PATIENT, scaleFromZero: { deployment: name, maxWait: "5m", maxHeld: 10_000 } } },
            objects: endpointsFor(name, "localhost", own).filter(({ kind }) => isUp || kind === "Service"),
            port: own,
          };
    const matches = [{ path: { type: "RegularExpression", value: pattern === undefined ? ".*" : anywhere(pattern) } }];
    return { rule: { name, matches, backendRefs: [{ name, port }], ...rule }, objects };
  });
  const route = {
    apiVersion: "lintel.dev/v1",
    kind: "Route",
    metadata: { name: "dev" },
    spec: { rules: parts.map(({ rule }) => rule) },
  };
  return [route, ...parts.flatMap(({ objects }) => objects)];
}
