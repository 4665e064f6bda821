import { hash } from "node:crypto";

export interface Validity {
  serialNumber: string;
  validFromDate: Date;
  validToDate: Date;
}

const DAY = 86_400_000;
const JITTER_SHARE = 1 / 30;
const LONGEST_RETRY = DAY;

/**
 * When to renew: within the CA's window, else shortly before two thirds of the lifetime. The jitter
 * comes from the serial number, so that a restart does not draw again.
 */
export function renewalTime(
  certificate: Validity,
  window: { start: number; end: number } | undefined,
  daysBefore: number | undefined,
): number {
  const [from, to] = [+certificate.validFromDate, +certificate.validToDate];
  const lifetime = to - from;
  const jitter = hash("sha256", certificate.serialNumber, "buffer").readUInt32BE() / 2 ** 32;
  const due = window
    ? window.start + (window.end - window.start) * jitter
    : from + lifetime * (2 / 3 - JITTER_SHARE * jitter);
  // More days than a short-lived certificate has must not mean renewing it at once, for ever.
  const early = daysBefore === undefined ? to : Math.max(to - daysBefore * DAY, from + lifetime / 3);
  // Whatever the CA suggests, there is time left to try.
  return Math.min(due, early, to - lifetime / 6);
}

/** The pause after this many failures in a row. */
export function retryDelay(failures: number, first: number): number {
  return Math.min(first * 2 ** (failures - 1), LONGEST_RETRY) * (1 + Math.random() / 10);
}
