import { type Diagnostic, describe } from "../api/diagnostic.ts";
import type { RoutingObject } from "../api/objects.ts";
import type { Claim } from "./claim.ts";
import type { Draft } from "./draft.ts";
import { translateIngress } from "./ingress/ingress.ts";
import { translateRoute } from "./route/route.ts";

/** What one object asks for, before it meets the others. */
export interface Intent {
  object: RoutingObject;
  claims: Claim[];
  diagnostics: Diagnostic[];
  keyPairs: Draft["keyPairs"] | undefined;
  expiresAt: number;
}

export function translateObject(object: RoutingObject, draft: Draft): Intent {
  const claims = object.kind === "Ingress" ? translateIngress(object, draft) : translateRoute(object, draft);
  const { keyPairs, expiresAt } = draft;
  // Hosts that share a certificate each find the same fault in it.
  const diagnostics = new Map(
    [...(object.faults ?? []), ...draft.diagnostics].map((diagnostic) => [describe(diagnostic), diagnostic]),
  );
  return {
    object,
    claims,
    diagnostics: [...diagnostics.values()],
    keyPairs: keyPairs.size > 0 ? keyPairs : undefined,
    expiresAt,
  };
}
