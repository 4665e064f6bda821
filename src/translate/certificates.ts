import { dataOf } from "../api/core.ts";
import { type FieldPath, quote } from "../api/diagnostic.ts";
import { ANY_HOST, type HostTls } from "../table/table.ts";
import type { Placed } from "./claim.ts";
import type { Draft } from "./draft.ts";
import { covers, type KeyPair, keyPairOf, parseCertificates } from "./key-pair.ts";

const notFound = (kind: string, name: string, draft: Draft): string =>
  `${kind} ${quote(name)} is not found in namespace ${draft.namespace}`;

/** Reads a TLS Secret once, and gives what it offers each host. A host that it cannot serve gets a wider host's or the fallback. */
export function serverCertificate(
  name: string,
  path: FieldPath,
  draft: Draft,
): (host: string) => Placed<HostTls> | undefined {
  const secret = draft.readOwn("Secret", name);
  const keyPair = secret && keyPairOf(secret);
  if (typeof keyPair !== "object") {
    if (keyPair === undefined) draft.warn(path, "CertificateNotFound", notFound("Secret", name, draft));
    else draft.error(path, "InvalidCertificate", `Secret ${quote(name)} ${keyPair}`);
    return () => undefined;
  }
  return (host) => {
    if (host === ANY_HOST || covers(keyPair, host)) {
      return { path, value: { namespace: draft.namespace, keyPair: draft.addSecret(name, keyPair.pem) } };
    }
    return draft.error(
      path,
      "InvalidCertificate",
      `Secret ${quote(name)} does not cover ${host}; it is for ${namesIn(keyPair)}`,
    );
  };
}

function namesIn({ leaf }: KeyPair): string {
  return quote(leaf.subjectAltName?.replaceAll("DNS:", "") ?? leaf.subject ?? "");
}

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
export function trustedAuthorities(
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
