import { createPublicKey, createSecretKey, type KeyObject } from "node:crypto";

/** RFC 7518 §3.2: a shared key is at least as long as the hash. */
const SHORTEST_SHARED_KEY = 32;

/** A JWKS, a PEM public key or certificate, or else a shared key. Throws without quoting the text. */
export function parseVerificationKey(text: string): KeyObject | { keys: object[] } {
  // Text that looks like a public key must never become a shared one, with which anyone could sign.
  const form = /-----|^\s*(?:MII|MFk|MCo|ssh-)/.test(text)
    ? "PEM public key"
    : text.trimStart().startsWith("{")
      ? "JWKS"
      : undefined;
  try {
    if (form === "PEM public key") return createPublicKey(text);
    if (form === "JWKS") return { keys: (JSON.parse(text) as { keys: object[] }).keys.map((key) => ({ ...key })) };
  } catch {
    throw new Error(`it is not a valid ${form}`);
  }
  const shared = Buffer.from(text.replace(/\r?\n$/, ""));
  if (shared.length < SHORTEST_SHARED_KEY) throw new Error(`a shared key needs at least ${SHORTEST_SHARED_KEY} bytes`);
  return createSecretKey(shared);
}
