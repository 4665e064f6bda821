import type { Diagnostic } from "../api/diagnostic.ts";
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
}

export function translateObject(object: RoutingObject, draft: Draft): Intent {
  const claims = object.kind === "Ingress" ? translateIngress(object, draft) : translateRoute(object, draft);
  return { object, claims, diagnostics: [...(object.faults ?? []), ...draft.diagnostics] };
}
