import { type Diagnostic, describe, type FieldPath, isError } from "../api/diagnostic.ts";
import type { Identity } from "../api/objects.ts";
import type { Logger } from "../telemetry/log.ts";

/** Where in a file an object was written. */
export interface Place {
  file: string;
  lineOf(path: FieldPath): number;
}

/** `shop.yaml:21 Route shop/shop spec.rules[0].name: …` */
export function describeAt(
  place: Place | undefined,
  identity: Identity<string> | undefined,
  diagnostic: Diagnostic,
): string {
  const where = place && `${place.file}:${place.lineOf(diagnostic.path)}`;
  const who = identity && `${identity.kind} ${identity.namespace && `${identity.namespace}/`}${identity.name}`;
  return [where, who, describe(diagnostic)].filter(Boolean).join(" ");
}

export function logDiagnostic(
  log: Logger,
  place: Place | undefined,
  identity: Identity | undefined,
  diagnostic: Diagnostic,
): void {
  const fields = { file: place?.file, line: place?.lineOf(diagnostic.path), reason: diagnostic.reason };
  log[isError(diagnostic) ? "error" : "warn"](fields, describeAt(place, identity, diagnostic));
}
