import { type Diagnostic, describe } from "../api/diagnostic.ts";
import { ingressOutline } from "../api/ingress.ts";
import type { Objects } from "../api/objects.ts";
import { routeOutline } from "../api/route.ts";
import type { Origin } from "../table/table.ts";
import { messageOf } from "../telemetry/log.ts";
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

/** What is left to claim when translation has thrown: the same hosts and paths, closed, or failing that, nothing. */
function closedClaimsOf(object: Subject, draft: Draft): Claim[] {
  if (object.kind === "ConfigMap") return [];
  const said = draft.diagnostics.length;
  const spec = (object.kind === "Route" ? routeOutline : ingressOutline).parse(object.spec);
  // The annotations may be the cause, but they may also guard the whole host.
  for (const metadata of [object.metadata, { ...object.metadata, annotations: {} }]) {
    try {
      return claimsOf({ ...object, metadata, spec } as Subject, draft);
    } catch {
      // The first failure has been reported.
    } finally {
      draft.diagnostics.length = said;
    }
  }
  return [];
}

/** A bug that one object meets must not stop the controller, which would meet it again on every start. */
function claimsDespiteBugs(object: Subject, draft: Draft): Claim[] {
  try {
    return claimsOf(object, draft);
  } catch (cause) {
    draft.error([], "Unreadable", `Lintel failed on this object, so its rules are closed: ${messageOf(cause)}`);
    return closedClaimsOf(object, draft);
  }
}

export function translateObject(object: Subject, draft: Draft): Intent {
  const claims = claimsDespiteBugs(object, draft);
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
