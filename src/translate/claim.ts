import type { Diagnostic, FieldPath } from "../api/diagnostic.ts";
import type { Objects } from "../api/objects.ts";
import type { TlsPolicy } from "../table/extensions.ts";
import type { Match } from "../table/match.ts";
import { rulePath } from "../table/path.ts";
import type { Action, Alias, Challenge, ClientAuth, HostTls, Origin, Rule } from "../table/table.ts";
import type { Draft, Needs } from "./draft.ts";
import type { Canary } from "./nginx/features/canary.ts";
import type { WrittenPath } from "./nginx/paths.ts";
import type { ServerParts } from "./nginx/server.ts";
import type { PathStages } from "./nginx/stages.ts";
import type { Rank } from "./precedence.ts";

/** What all the claims of one object have in common. */
export interface Claimant {
  readonly origin: Origin;
  readonly createdAt: number;
  readonly shareWith: readonly string[];
  readonly needs: Needs;
}

/** A part of the table, with the field that it came from. */
export interface Placed<Value> {
  readonly value: Value;
  readonly path: FieldPath;
  /** Among offers of the same thing, the least flawed wins. */
  readonly flaws?: number;
}

export interface PlacedRule extends Omit<Placed<Rule>, "value"> {
  value: Rule;
  /** Its place among the host's paths, where its match does not tell. */
  rank?: Rank;
  /** Nobody wrote it, so nobody is told if it loses. */
  derived?: boolean;
  // The rest is of Ingresses, for ingress-nginx's annotations to work on.
  written?: WrittenPath;
  isExpression?: boolean;
  stages?: PathStages;
  canary?: Canary;
  hasCanary?: boolean;
}

/** What ingress-nginx's annotations and defaults say of a host, before the host's Ingresses meet. */
export interface NginxClaim {
  compatible: boolean;
  hasTls: boolean;
  annotations: Record<string, string>;
  server?: ServerParts;
  lastResort?: PlacedRule | undefined;
  passesThrough?: boolean | undefined;
  closesHost?: boolean;
}

export type Report = (claim: Claim, diagnostic: Diagnostic) => void;

/** One object's contribution to one host. Ingress and Route differ only up to this point. */
export interface Claim {
  readonly host: string;
  readonly path: FieldPath;
  readonly claimant: Claimant;
  rules: PlacedRule[];
  fallback?: PlacedRule | undefined;
  /** These two count only on a host that has no rule. */
  alias?: Placed<Alias>;
  twin?: PlacedRule;
  tlsPolicy?: Placed<TlsPolicy>;
  nginx?: NginxClaim;
  tls?: Placed<HostTls> | undefined;
  clientAuth?: Placed<ClientAuth> | undefined;
  /** Asks for the host to be in the certificate that is ordered into this Secret. */
  acme?: Placed<{ secretName: string; challenges: Challenge[] }> | undefined;
  /** Counts only where nothing better is on offer; it takes no ownership, and losing is not reported. */
  tentative?: boolean;
}

export function claimantOf(
  { kind, metadata }: Objects[Origin["kind"]],
  shareWith: readonly string[],
  { needs }: Draft,
): Claimant {
  const { namespace, name, creationTimestamp } = metadata;
  return { origin: { kind, namespace, name }, createdAt: Date.parse(creationTimestamp ?? "") || 0, shareWith, needs };
}

export const FAIL: Action = { type: "fail" };

export function pathMatch(type: "Exact" | "Prefix", text: string): Match["path"] {
  const value = rulePath(text);
  return { type, value: type === "Prefix" && value.endsWith("/") ? value.slice(0, -1) : value };
}

export const nameOf = ({ kind, namespace, name }: Origin): string => `${kind} ${namespace}/${name}`;

/** The members of an annotation's comma-separated list. */
export const listOf = (text = ""): string[] => text.split(/[\s,]+/).filter(Boolean);
