import { hash, timingSafeEqual } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";

/** The thread pool has four threads, and logs, files and compression need some. */
const PARALLEL_CHECKS = 2;
const MAX_WAITING = 256;
const MAX_PASSWORD_LENGTH = 256;

const waiting: (() => void)[] = [];
let running = 0;

const same = (a: string, b: string): boolean =>
  timingSafeEqual(hash("sha256", a, "buffer"), hash("sha256", b, "buffer"));

async function check(password: Buffer, stored: string): Promise<boolean> {
  if (stored.startsWith("{SHA}")) return same(`{SHA}${hash("sha1", password, "base64")}`, stored);
  if (stored.startsWith("$2")) return (await import("@node-rs/bcrypt")).verify(password, stored);
  const apr1 = (await import("apache-md5")).default as unknown as (password: string, salt: string) => string;
  // This one runs on the event loop for a millisecond or two, so other work goes between two of them.
  await nextTurn();
  return same(apr1(password.toString("latin1"), stored), stored);
}

/** Whether the password has this htpasswd hash. Undefined if too many checks are waiting. */
export async function passwordMatches(password: Buffer, stored: string): Promise<boolean | undefined> {
  if (password.length > MAX_PASSWORD_LENGTH) return false;
  if (waiting.length >= MAX_WAITING) return undefined;
  if (running >= PARALLEL_CHECKS) await new Promise<void>((resolve) => waiting.push(resolve));
  else running++;
  try {
    return await check(password, stored);
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}
