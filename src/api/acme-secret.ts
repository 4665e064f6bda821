// What Lintel keeps in a certificate's Secret besides the certificate. Every replica reads it; the leader writes it.
import { z } from "zod";
import type { Objects } from "./objects.ts";

export const MANAGED_BY = { "app.kubernetes.io/managed-by": "lintel" };
/** The name carries the format's version. */
export const ACME_STATE = "lintel.dev/acme.v1";
/** The private key of the order under way. */
export const PENDING_KEY = "pending.key";
/** Followed by a challenge's token: the key pair that answers TLS-ALPN-01. */
export const ALPN_KEY_PAIR = "alpn.";

const base64url = z
  .string()
  .max(512)
  .regex(/^[\w.-]+$/);

const challenge = z.object({
  host: z.string(),
  type: z.enum(["http-01", "tls-alpn-01"]),
  token: base64url,
  keyAuthorization: base64url,
});

const acmeState = z.object({
  /** The directory that issued the certificate in this Secret. */
  issuedBy: z.string().optional(),
  /** What the rest of the state is about: a change to either starts afresh. */
  directory: z.string(),
  hosts: z.array(z.string()),
  failures: z.int().min(0),
  /** No new order before this time, in milliseconds since the epoch. */
  notBefore: z.number(),
  problem: z.string().optional(),
  order: z.string().optional(),
  challenges: z.array(challenge).max(100).optional(),
});

export type AcmeState = z.output<typeof acmeState>;
export type AcmeChallenge = z.output<typeof challenge>;

/** Whether Lintel made this Secret, and so may write to it. */
export function isManaged({ metadata: { labels, annotations } }: Objects["Secret"]): boolean {
  return (
    Object.entries(MANAGED_BY).every(([label, value]) => labels?.[label] === value) &&
    annotations?.[ACME_STATE] !== undefined
  );
}

export function acmeStateOf(secret: Objects["Secret"] | undefined): AcmeState | undefined {
  try {
    return secret && isManaged(secret)
      ? acmeState.parse(JSON.parse(secret.metadata.annotations?.[ACME_STATE] ?? ""))
      : undefined;
  } catch {
    return undefined;
  }
}
