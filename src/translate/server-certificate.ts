import { type FieldPath, quote } from "../api/diagnostic.ts";
import { ANY_HOST } from "../table/table.ts";
import { notFound } from "./certificates.ts";
import type { Claim } from "./claim.ts";
import type { Draft } from "./draft.ts";
import { covers, type KeyPair, keyPairOf } from "./key-pair.ts";

export type TlsOffer = Pick<Claim, "tls" | "acme">;

/** From best to worst. All but the last are served when there is nothing better. */
const [SOUND, LACKS_CHAIN, OUT_OF_DATE, USELESS] = [0, 1, 2, 3];

/** A client's clock may be this far ahead of ours, and so may an issuer's. */
const CLOCK_SKEW = 60_000;

function flawsOf(keyPair: KeyPair | string | undefined, host: string): number {
  if (typeof keyPair !== "object" || (host !== ANY_HOST && !covers(keyPair, host))) return USELESS;
  const { validFromDate, validToDate } = keyPair.leaf;
  if (Date.now() > +validToDate || Date.now() < +validFromDate - CLOCK_SKEW) return OUT_OF_DATE;
  return keyPair.lacksChain ? LACKS_CHAIN : SOUND;
}

function describeFlaw(keyPair: KeyPair | string, flaws: number, host: string): string {
  if (typeof keyPair === "string") return keyPair;
  const { subjectAltName, subject = "", issuer = "", validFromDate, validToDate } = keyPair.leaf;
  if (flaws === USELESS)
    return `does not cover ${host}; it is for ${quote(subjectAltName?.replaceAll("DNS:", "") ?? subject)}`;
  if (flaws === LACKS_CHAIN)
    return `has no chain; unless ${quote(issuer)} is a root that clients trust, add its certificate to tls.crt`;
  return Date.now() > +validToDate
    ? `expired at ${validToDate.toISOString()}`
    : `is not valid before ${validFromDate.toISOString()}`;
}

/** What a TLS Secret offers each host. A host that it cannot serve gets a wider host's certificate, or the fallback. */
export function serverCertificate(name: string, path: FieldPath, draft: Draft): (host: string) => TlsOffer {
  const secret = draft.readOwn("Secret", name);
  if (!secret) draft.warn(path, "CertificateNotFound", notFound("Secret", name, draft));
  return (host) => (secret ? offerCertificate(name, keyPairOf(secret), { host, path }, draft) : {});
}

/** Reports what is wrong with `current`, and keeps the Secret's last key pair if that one is better. */
export function offerCertificate(
  name: string,
  current: KeyPair | string,
  { host, path, quiet = false }: { host: string; path: FieldPath; quiet?: boolean },
  draft: Draft,
): TlsOffer {
  const slot = `${name} ${host}`;
  const last = draft.lastKeyPairs?.get(slot);
  const currentFlaws = flawsOf(current, host);
  const keepsLast = flawsOf(last, host) < currentFlaws;
  if (currentFlaws !== SOUND && !quiet) {
    const message = `Secret ${quote(name)} ${describeFlaw(current, currentFlaws, host)}${keepsLast ? "; the certificate before it serves on" : ""}`;
    if (currentFlaws === LACKS_CHAIN) draft.warn(path, "IncompleteChain", message);
    else draft.error(path, "InvalidCertificate", message);
  }

  const keyPair = keepsLast ? last : current;
  const flaws = flawsOf(keyPair, host);
  for (const { leaf } of [current, keyPair].filter((candidate) => typeof candidate === "object")) {
    const turningPoints = [+leaf.validFromDate - CLOCK_SKEW, +leaf.validToDate];
    draft.expiresAt = Math.min(draft.expiresAt, ...turningPoints.filter((time) => time >= Date.now()));
  }
  if (typeof keyPair !== "object" || flaws === USELESS) return {};
  draft.keyPairs.set(slot, keyPair);
  const value = {
    namespace: draft.namespace,
    keyPair: draft.addSecret(name, keyPair.pem),
    ...(flaws === OUT_OF_DATE && { expired: true }),
  };
  return { tls: { path, flaws, value } };
}
