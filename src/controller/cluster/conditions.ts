import { type Diagnostic, describe, isError, type Reason } from "../../api/diagnostic.ts";
import type { Objects } from "../../api/objects.ts";
import type { Condition } from "../../api/route.ts";
import type { Report } from "../../translate/report.ts";

type Verdict = Pick<Condition, "type" | "status" | "reason" | "message">;

const BAD_SECRET: Reason[] = ["CertificateNotFound", "InvalidCertificate"];
const CERTIFICATE: Reason[] = [...BAD_SECRET, "IssuanceFailed", "CannotIssue", "Issuing"];
const REFERENCE: Reason[] = ["BackendNotFound", "RefNotFound", "RefNotPermitted", "InvalidRef", ...BAD_SECRET];
const MAX_MESSAGE = 32_768;

/** A Route's conditions. Every diagnostic is in at least one, and a condition that has not flipped keeps its time. */
export function conditionsOf(route: Objects["Route"], { accepted, diagnostics }: Report, now: Date): Condition[] {
  const among = (reasons: Reason[]): Diagnostic[] => diagnostics.filter(({ reason }) => reasons.includes(reason));
  const others = diagnostics.filter(
    ({ reason }) => ![...REFERENCE, ...CERTIFICATE, "IncompleteChain"].includes(reason),
  );
  const { tls } = route.spec;
  const verdicts = [
    verdict("Accepted", "True", accepted ? [] : diagnostics, "Accepted", "Lintel serves this Route"),
    verdict("ResolvedRefs", "True", among(REFERENCE), "ResolvedRefs", "Everything that the Route names was found"),
    verdict(
      "PartiallyInvalid",
      "False",
      accepted ? others : [],
      accepted ? "Valid" : "NotAccepted",
      accepted ? "Every part is in effect" : "See Accepted",
    ),
  ];
  if (tls?.secretName || tls?.acme) {
    // A private root may sign leaves directly, so a missing chain is pointed out but not held against the certificate.
    const [doubt] = among(["IncompleteChain"]);
    const message = doubt ? describe(doubt) : "The certificate is valid";
    verdicts.push(verdict("CertificateReady", "True", among(CERTIFICATE), doubt?.reason ?? "Ready", message));
  }

  return verdicts.map((next) => {
    const last = route.status?.conditions?.find(({ type, status }) => type === next.type && status === next.status);
    const lastTransitionTime = last?.lastTransitionTime ?? toSeconds(now);
    return { ...next, observedGeneration: route.metadata.generation, lastTransitionTime };
  });
}

function verdict(
  type: string,
  whenWell: "True" | "False",
  faults: Diagnostic[],
  reason: string,
  message: string,
): Verdict {
  const worst = faults.find(isError) ?? faults[0];
  if (!worst) return { type, status: whenWell, reason, message };
  const status = whenWell === "True" ? "False" : "True";
  return {
    type,
    status,
    reason: worst.reason,
    message: faults.map(describe).join("\n").slice(0, MAX_MESSAGE).toWellFormed(),
  };
}

export const toSeconds = (time: Date): string => time.toISOString().replace(/\.\d+/, "");
