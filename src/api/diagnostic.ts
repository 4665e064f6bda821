export type FieldPath = readonly (string | number)[];

export type Reason =
  | "Unreadable"
  | "InvalidValue"
  | "UnknownField"
  | "Duplicate"
  | "Unsupported"
  | "UnsupportedAnnotation"
  | "BackendNotFound"
  | "RefNotFound"
  | "RefNotPermitted"
  | "InvalidRef"
  | "CertificateNotFound"
  | "InvalidCertificate"
  | "IncompleteChain"
  | "Issuing"
  | "IssuanceFailed"
  | "CannotIssue"
  | "HostTaken"
  | "HostClosed"
  | "Shadowed"
  | "Differs"
  | "NoEffect"
  | "Advice";

/** Something about an object that its owner should read. The message gives the cause and, if it can, the remedy. */
export interface Diagnostic {
  severity: "error" | "warning";
  path: FieldPath;
  reason: Reason;
  message: string;
}

export function error(path: FieldPath, reason: Reason, message: string): Diagnostic {
  return { severity: "error", path, reason, message };
}

export function warning(path: FieldPath, reason: Reason, message: string): Diagnostic {
  return { severity: "warning", path, reason, message };
}

export const isError = ({ severity }: Diagnostic): boolean => severity === "error";

const MAX_QUOTED = 120;

/** A user's text inside a message: quoted, on one line, and not too long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);
}

export function fieldName(path: FieldPath): string {
  const step = (key: string | number): string =>
    typeof key === "number" ? `[${key}]` : /^[\w-]+$/.test(key) ? `.${key}` : `[${quote(key)}]`;
  return path.map(step).join("").replace(/^\./, "");
}

/** The words of a diagnostic, the same in `lintel validate`, logs, conditions and Events. */
export function describe({ path, message }: Diagnostic): string {
  return path.length > 0 ? `${fieldName(path)}: ${message}` : message;
}
