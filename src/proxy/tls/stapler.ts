import { X509Certificate } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import type { Outbound } from "../outbound.ts";
import type { Staple } from "./ocsp.ts";

/** Only the first handshakes wait for a staple, and no longer than this. */
const FIRST_WAIT = 1_000;
const RETRY_AFTER = 60_000;

export type Stapler = () => Promise<Buffer | undefined>;

/** Keeps a fresh OCSP response for a key pair that is in use. Undefined if its certificate names no responder. */
export function createStapler(pem: string, outbound: Outbound, log: Logger): Stapler | undefined {
  const [leafPem = "", issuerPem] = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  const leaf = issuerPem === undefined ? undefined : new X509Certificate(leafPem);
  const url = /^OCSP - URI:(https?:\S+)$/m.exec(leaf?.infoAccess ?? "")?.[1];
  if (!leaf || url === undefined || issuerPem === undefined) return undefined;

  let staple: Staple | undefined;
  let refreshAt = 0;
  let first: Promise<void> | undefined;
  const refresh = async (): Promise<void> => {
    refreshAt = Date.now() + RETRY_AFTER;
    try {
      staple = await (await import("./ocsp.ts")).fetchStaple(url, leaf, new X509Certificate(issuerPem), outbound);
      refreshAt = Math.max(refreshAt, (Date.now() + staple.validUntil) / 2);
    } catch (error) {
      log.warn({ names: leaf.subjectAltName, problem: messageOf(error) }, "cannot fetch an OCSP staple");
    }
  };
  return async () => {
    const refreshing = Date.now() >= refreshAt ? refresh() : undefined;
    first ??= Promise.race([refreshing, sleep(FIRST_WAIT)]);
    await first;
    return staple && Date.now() < staple.validUntil ? staple.response : undefined;
  };
}
