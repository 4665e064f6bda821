import { type Diagnostic, isError, type Reason } from "../../api/diagnostic.ts";

export type Verdict = "same" | "differs" | "blocked";

/** Faults that ingress-nginx has with the object too, such as a wrong port or an expired certificate. */
const SHARED_FAULTS: Reason[] = ["BackendNotFound", "InvalidCertificate"];
const DIFFERENCES: Reason[] = ["UnsupportedAnnotation", "Unsupported", "Differs", "RefNotPermitted"];

export function verdictOn(diagnostic: Diagnostic): Verdict {
  const { reason } = diagnostic;
  if (reason === "HostClosed" || (isError(diagnostic) && !SHARED_FAULTS.includes(reason))) return "blocked";
  return DIFFERENCES.includes(reason) ? "differs" : "same";
}

/** What leaving ingress-nginx would mean for an object with these diagnostics. */
export function verdictOf(diagnostics: Diagnostic[]): Verdict {
  const verdicts = diagnostics.map(verdictOn);
  return verdicts.includes("blocked") ? "blocked" : verdicts.includes("differs") ? "differs" : "same";
}
