import { type FieldPath, quote } from "../../api/diagnostic.ts";
import type { MatchSpec } from "../../api/match.ts";
import type { Objects } from "../../api/objects.ts";
import type { RouteSpec } from "../../api/route.ts";
import { ANY_HOST, type HostTls, type Match, type Origin, type Rule, tcpHost } from "../../table/table.ts";
import { serverCertificate } from "../certificates.ts";
import { type Claim, claimantOf, type Placed, pathMatch } from "../claim.ts";
import type { Draft } from "../draft.ts";
import { translateForward } from "./forward.ts";

export function translateRoute(route: Objects["Route"], draft: Draft): Claim[] {
  const { spec } = route;
  const claimant = claimantOf(route, spec.shareWith ?? [], draft);

  if (spec.tcp) {
    const path = ["spec", "tcp"];
    checkListener(spec.tcp.listener, ["tcp"], [...path, "listener"], draft);
    const rule = {
      origin: claimant.origin,
      name: "tcp",
      match: translateMatch({}),
      action: translateForward(spec.tcp, path, draft),
    };
    return [
      { host: tcpHost(spec.tcp.listener), path: [...path, "listener"], claimant, rules: [{ path, value: rule }] },
    ];
  }

  spec.listeners?.forEach((name, index) => {
    checkListener(name, ["http", "https"], ["spec", "listeners", index], draft);
  });
  const rules = translateRules(spec, claimant.origin, draft);
  const tlsFor = translateTls(spec, draft);
  return [...new Set(spec.hostnames ?? [ANY_HOST])].map((host) => ({
    host,
    path: ["spec", "hostnames", spec.hostnames?.indexOf(host) ?? 0],
    claimant,
    rules,
    tls: tlsFor(host),
  }));
}

function translateRules({ rules = [{}], listeners, tls }: RouteSpec, origin: Origin, draft: Draft): Placed<Rule>[] {
  const shared = {
    origin,
    ...(listeners && { listeners }),
    ...(tls?.redirect && { httpsOnly: true }),
    ...(tls?.passthrough && { passthrough: true }),
  };
  return rules.flatMap((spec, index) => {
    const path = ["spec", "rules", index];
    const rule = { ...shared, name: spec.name ?? `rules[${index}]`, action: translateForward(spec, path, draft) };
    return (spec.matches ?? [{}]).map((match, position) => ({
      path: spec.matches ? [...path, "matches", position] : path,
      value: { ...rule, match: translateMatch(match) },
    }));
  });
}

function translateMatch({ path = { type: "PathPrefix", value: "/" } }: MatchSpec): Match {
  return { path: pathMatch(path.type === "Exact" ? "Exact" : "Prefix", path.value) };
}

function translateTls({ tls }: RouteSpec, draft: Draft): (host: string) => Placed<HostTls> | undefined {
  if (tls?.passthrough)
    return () => ({ path: ["spec", "tls", "passthrough"], value: { namespace: draft.namespace, passthrough: true } });
  return tls?.secretName ? serverCertificate(tls.secretName, ["spec", "tls", "secretName"], draft) : () => undefined;
}

function checkListener(name: string, protocols: string[], path: FieldPath, draft: Draft): void {
  const { listeners } = draft.options;
  const suitable = Object.keys(listeners ?? {}).filter((other) => protocols.includes(listeners?.[other] ?? ""));
  if (!listeners || suitable.includes(name)) return;
  const remedy = suitable.length > 0 ? `there are ${suitable.join(", ")}` : "the operator opens one with --listener";
  draft.warn(path, "RefNotFound", `no ${protocols.join(" or ")} listener is named ${quote(name)}; ${remedy}`);
}
