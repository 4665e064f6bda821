import { type FieldPath, quote } from "../../api/diagnostic.ts";
import type { Objects } from "../../api/objects.ts";
import type { RouteSpec } from "../../api/route.ts";
import { ANY_HOST, type ClientAuth, tcpHost } from "../../table/table.ts";
import { namedAuthorities } from "../certificates.ts";
import { type Claim, claimantOf, type Placed } from "../claim.ts";
import type { Draft } from "../draft.ts";
import { defaultSecretName, orderedCertificate } from "../ordered-certificate.ts";
import { serverCertificate, type TlsOffer } from "../server-certificate.ts";
import { translateForward } from "./forward.ts";
import { translateMatch } from "./match.ts";
import { Resolver } from "./resolver.ts";
import { translateRules } from "./rules.ts";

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
      action: translateForward(spec.tcp, path, new Resolver(draft, claimant.origin, [])),
    };
    return [
      { host: tcpHost(spec.tcp.listener), path: [...path, "listener"], claimant, rules: [{ path, value: rule }] },
    ];
  }

  spec.listeners?.forEach((name, index) => {
    checkListener(name, ["http", "https"], ["spec", "listeners", index], draft);
  });
  const clientAuth = translateClientAuth(spec, draft);
  const rules = translateRules(
    spec,
    { origin: claimant.origin, ...(clientAuth && { clientAuth: clientAuth.value }) },
    draft,
  );
  const tlsFor = translateTls(route, draft);
  return [...new Set(spec.hostnames ?? [ANY_HOST])].map((host) => ({
    host,
    path: ["spec", "hostnames", spec.hostnames?.indexOf(host) ?? 0],
    claimant,
    rules,
    clientAuth,
    ...tlsFor(host),
  }));
}

function translateTls({ spec: { tls }, metadata }: Objects["Route"], draft: Draft): (host: string) => TlsOffer {
  const path = ["spec", "tls"];
  if (tls?.passthrough) {
    return () => ({
      tls: { path: [...path, "passthrough"], value: { namespace: draft.namespace, passthrough: true } },
    });
  }
  if (tls?.acme)
    return orderedCertificate(tls.secretName ?? defaultSecretName(metadata.name), [...path, "acme"], draft);
  return tls?.secretName ? serverCertificate(tls.secretName, [...path, "secretName"], draft) : () => ({});
}

function translateClientAuth({ tls }: RouteSpec, draft: Draft): Placed<ClientAuth> | undefined {
  if (!tls?.clientAuth) return undefined;
  const path = ["spec", "tls", "clientAuth"];
  const { mode, exemptListeners } = tls.clientAuth;
  exemptListeners?.forEach((name, index) => {
    checkListener(name, ["http", "https"], [...path, "exemptListeners", index], draft);
  });
  return {
    path,
    value: { ca: namedAuthorities(tls.clientAuth, path, draft), required: mode === "Required", exemptListeners },
  };
}

function checkListener(name: string, protocols: string[], path: FieldPath, draft: Draft): void {
  const { listeners } = draft.options;
  const suitable = Object.keys(listeners ?? {}).filter((other) => protocols.includes(listeners?.[other] ?? ""));
  if (!listeners || suitable.includes(name)) return;
  const remedy = suitable.length > 0 ? `there are ${suitable.join(", ")}` : "the operator opens one with --listener";
  draft.warn(path, "RefNotFound", `no ${protocols.join(" or ")} listener is named ${quote(name)}; ${remedy}`);
}
