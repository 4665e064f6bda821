import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { dataOf } from "../api/core.ts";
import type { Objects } from "../api/objects.ts";

export interface KeyPair {
  /** The chain, then the key. */
  pem: string;
  leaf: X509Certificate;
  /** The leaf stands alone, and nothing shows that its issuer is a root. */
  lacksChain: boolean;
}

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const SHORTEST_RSA_KEY = 2048;

/** The certificates in PEM text; empty if there are none, or if any is garbled. */
export function parseCertificates(pem: Buffer | undefined): X509Certificate[] {
  try {
    return (pem?.toString().match(CERTIFICATE) ?? []).map((block) => new X509Certificate(block));
  } catch {
    return [];
  }
}

const parsed = new WeakMap<Objects["Secret"], KeyPair | string>();

/** A TLS Secret's key pair, or what is wrong with it. Many objects share one Secret, so the answer is kept. */
export function keyPairOf(secret: Objects["Secret"]): KeyPair | string {
  const keyPair = parsed.get(secret) ?? parse(secret);
  parsed.set(secret, keyPair);
  return keyPair;
}

function parse(secret: Objects["Secret"]): KeyPair | string {
  const [certificates, keyText] = [dataOf(secret, "tls.crt"), dataOf(secret, "tls.key")];
  if (!certificates?.length || !keyText?.length) return `has no ${certificates?.length ? "tls.key" : "tls.crt"}`;
  const chain = parseCertificates(certificates);
  const [leaf] = chain;
  if (!leaf) return "has a tls.crt that is not a PEM certificate";
  let key: KeyObject;
  try {
    key = createPrivateKey(keyText);
  } catch {
    return "has a tls.key that is not an unencrypted PEM private key";
  }
  if (!leaf.checkPrivateKey(key)) return "has a tls.key that does not belong to the first certificate in tls.crt";
  if ((key.asymmetricKeyDetails?.modulusLength ?? SHORTEST_RSA_KEY) < SHORTEST_RSA_KEY)
    return `has a key of under ${SHORTEST_RSA_KEY} bits`;
  const isItsRoot = ({ subject, issuer }: X509Certificate): boolean => subject === issuer && subject === leaf.issuer;
  const lacksChain = chain.length === 1 && ![leaf, ...parseCertificates(dataOf(secret, "ca.crt"))].some(isItsRoot);
  return { leaf, lacksChain, pem: `${chain.join("")}${keyText}` };
}

export function covers({ leaf }: KeyPair, host: string): boolean {
  // A label that no certificate lists by name is covered only by the wildcard.
  return leaf.checkHost(host.replace(/^\*/, "any-0-label"), { partialWildcards: false }) !== undefined;
}
