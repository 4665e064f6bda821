import { type Diagnostic, describe } from "../api/diagnostic.ts";
import type { Objects } from "../api/objects.ts";
import type { Origin } from "../table/table.ts";
import type { Claim } from "./claim.ts";
import type { Draft } from "./draft.ts";
import { translateIngress } from "./ingress/ingress.ts";
import { translateConfigMap } from "./nginx/config-map.ts";
import { translateTcpServices } from "./nginx/tcp-services.ts";
import { translateRoute } from "./route/route.ts";

/** An object that is translated: an Ingress, a Route, or a ConfigMap that the operator names. */
export type Subject = Objects[Origin["kind"]];

/** What one object asks for, before it meets the others. */
export interface Intent {
  object: Subject;
  listeners: Draft["listeners"] | undefined;
  claims: Claim[];
  diagnostics: Diagnostic[];
  keyPairs: Draft["keyPairs"] | undefined;
  expiresAt: number;
}

function claimsOf(object: Subject, draft: Draft): Claim[] {
  if (object.kind === "Ingress") return translateIngress(object, draft);
  if (object.kind === "Route") return translateRoute(object, draft);
  const { namespace, name } = draft.options.nginx.tcpServices ?? {};
  if (namespace === object.metadata.namespace && name === object.metadata.name)
    return translateTcpServices(object, draft);
  translateConfigMap(object, draft);
  return [];
}

export function translateObject(object: Subject, draft: Draft): Intent {
  const claims = claimsOf(object, draft);
  const { keyPairs, expiresAt } = draft;
  // Hosts that share a certificate each find the same fault in it.
  const diagnostics = new Map(
    [...(object.faults ?? []), ...draft.diagnostics].map((diagnostic) => [describe(diagnostic), diagnostic]),
  );
  return {
    object,
    claims,
    diagnostics: [...diagnostics.values()],
    listeners: draft.listeners.size > 0 ? draft.listeners : undefined,
    keyPairs: keyPairs.size > 0 ? keyPairs : undefined,
    expiresAt,
  };
}
