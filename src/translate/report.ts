import type { Diagnostic } from "../api/diagnostic.ts";
import { identityOf, keyOf } from "../api/objects.ts";
import type { HostOutcome } from "./host.ts";
import type { Intent, Subject } from "./intent.ts";

/** What became of an Ingress or a Route of our class. */
export interface Report {
  object: Subject;
  /** It is of an nginx class. */
  compatible: boolean;
  /** Whether any sound rule of it is in the table. */
  accepted: boolean;
  diagnostics: Diagnostic[];
  /** The hosts that it may order certificates for, each with the Secret to fill. */
  orders: { host: string; secretName: string }[];
  certificates: { host: string; secretName: string; issuer: string; notBefore: number; notAfter: number }[];
  /** When it must be translated again though nothing has changed. */
  expiresAt: number;
}

export function reportOn(
  { object, claims, diagnostics, expiresAt, keyPairs }: Intent,
  outcomeOf: (host: string) => HostOutcome | undefined,
): Report {
  const key = keyOf(identityOf(object));
  const onHost = (host: string): Diagnostic[] => outcomeOf(host)?.diagnostics.get(key) ?? [];
  const admitted = claims.filter(({ host }) => !onHost(host).some(({ reason }) => reason === "HostTaken"));
  return {
    object,
    expiresAt,
    compatible: claims.some(({ nginx }) => nginx?.compatible),
    accepted: admitted.some(({ rules, fallback }) =>
      [...rules, fallback].some((rule) => rule && rule.value.action.type !== "fail"),
    ),
    diagnostics: [...diagnostics, ...claims.flatMap(({ host }) => onHost(host))],
    certificates: [...(keyPairs ?? [])].map(([slot, { leaf }]) => {
      const [secretName = "", host = ""] = slot.split(" ");
      return { host, secretName, issuer: leaf.issuer, notBefore: +leaf.validFromDate, notAfter: +leaf.validToDate };
    }),
    orders: claims.flatMap(({ host, acme }) =>
      acme && outcomeOf(host)?.owner === object.metadata.namespace ? { host, secretName: acme.value.secretName } : [],
    ),
  };
}
