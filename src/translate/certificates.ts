import { dataOf } from "../api/core.ts";
import { type FieldPath, quote } from "../api/diagnostic.ts";
import type { Draft } from "./draft.ts";
import { keyPairOf, parseCertificates } from "./key-pair.ts";

export const notFound = (kind: string, name: string, draft: Draft): string =>
  `${kind} ${quote(name)} is not found in namespace ${draft.namespace}`;

/** The table's key for the key pair that is presented to a backend. */
export function clientCertificate(name: string, path: FieldPath, draft: Draft): string | undefined {
  const secret = draft.readOwn("Secret", name);
  if (!secret) return draft.warn(path, "RefNotFound", notFound("Secret", name, draft));
  const keyPair = keyPairOf(secret);
  return typeof keyPair === "string"
    ? draft.error(path, "InvalidRef", `Secret ${quote(name)} ${keyPair}`)
    : draft.addSecret(name, keyPair.pem);
}

/** The table's key for the certificates under `ca.crt`. */
function trustedAuthorities(
  kind: "Secret" | "ConfigMap",
  name: string,
  path: FieldPath,
  draft: Draft,
): string | undefined {
  const holder = draft.readOwn(kind, name);
  if (!holder) return draft.warn(path, "RefNotFound", notFound(kind, name, draft));
  const certificates = parseCertificates(dataOf(holder, "ca.crt"));
  if (certificates.length > 0) return draft.addSecret(name, certificates.join(""));
  return draft.error(path, "InvalidRef", `${kind} ${quote(name)} has no PEM certificate under ca.crt`);
}

/** For the specs that name a CA by either kind of object. */
export function namedAuthorities(
  { caSecretName, caConfigMapName }: { caSecretName?: string | undefined; caConfigMapName?: string | undefined },
  path: FieldPath,
  draft: Draft,
): string | undefined {
  if (caSecretName) return trustedAuthorities("Secret", caSecretName, [...path, "caSecretName"], draft);
  return caConfigMapName && trustedAuthorities("ConfigMap", caConfigMapName, [...path, "caConfigMapName"], draft);
}
