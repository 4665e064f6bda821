import { z } from "zod";
import { type Diagnostic, error, isError } from "./diagnostic.ts";
import { ifValid } from "./fields.ts";
import { ingressOutline } from "./ingress.ts";
import { wordIssue } from "./issue-wording.ts";
import { identity, metadata } from "./metadata.ts";
import { type ApiKind, type Identity, isRoutingKind, KINDS, type Objects } from "./objects.ts";
import { type RouteSpec, routeOutline, rule, ruleOutline, specFields } from "./route.ts";
import { isRecord, tidy } from "./tidy.ts";

export interface Decoded {
  /** Absent when the name or namespace is not valid. */
  identity: Identity<ApiKind> | undefined;
  /** With errors, only an Ingress or a Route gives an object: one whose faulty rules fail closed. */
  object: Objects[ApiKind] | undefined;
  faults: Diagnostic[];
}

/** Checks an object against its kind's schema, and keeps the fields that Lintel reads. */
export function decode(kind: ApiKind, raw: Record<string, unknown>, from: "file" | "cluster"): Decoded {
  const { schema } = KINDS[kind];
  const { kind: _kind, apiVersion: _apiVersion, ...fields } = raw;
  const faults: Diagnostic[] = [];
  // A newer API server may add to its own kinds. An unknown Route field, though, may be a protection.
  const strict = from === "file" || kind === "Route";
  const known = tidy(schema, fields, [], strict ? (fault) => faults.push(fault) : undefined) as Record<string, unknown>;
  const parsed = schema.safeParse(known, { error: wordIssue });
  for (const { path, message } of parsed.error?.issues ?? [])
    faults.push(error(path as string[], "InvalidValue", message));

  const named = identity.safeParse(known.metadata).data;
  if (!named) return { identity: undefined, object: undefined, faults };
  if (kind === "IngressClass") named.namespace = "";
  const content = faults.some(isError) ? salvage(kind, known, faults) : parsed.data;
  const object = content && {
    ...content,
    kind,
    metadata: Object.assign(content.metadata, named),
    ...(faults.length > 0 && { faults }),
  };
  return { identity: { kind, ...named }, object: object as Decoded["object"], faults };
}

const metadataOutline = z.object({
  ...Object.fromEntries(Object.entries(metadata.shape).map(([name, field]) => [name, ifValid(field)])),
  // The class may be among these, and must survive a neighbour that lacks its quotes.
  annotations: ifValid(z.record(z.string(), z.coerce.string())),
});

function salvage(
  kind: ApiKind,
  known: Record<string, unknown>,
  faults: Diagnostic[],
): { metadata: object } | undefined {
  if (!isRoutingKind(kind)) return undefined;
  const spec = kind === "Ingress" ? ingressOutline.parse(known.spec) : salvageRoute(known.spec, faults.filter(isError));
  const status = KINDS[kind].schema.shape.status.safeParse(known.status).data;
  return { metadata: metadataOutline.parse(known.metadata), ...{ spec, status } };
}

/** A fault inside a rule breaks that rule alone; any other breaks them all. */
function salvageRoute(spec: unknown, errors: Diagnostic[]): RouteSpec {
  const faultyRules = errors.map(({ path: [top, list, index] }) =>
    top === "spec" && list === "rules" ? index : undefined,
  );
  if (faultyRules.includes(undefined) || !isRecord(spec)) return routeOutline.parse(spec);
  const { rules, ...rest } = spec;
  const parseRule = (entry: unknown, index: number) => (faultyRules.includes(index) ? ruleOutline : rule).parse(entry);
  return { ...specFields.parse(rest), rules: (rules as unknown[]).map(parseRule) };
}
