import { once } from "node:events";
import { fstatSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { destination } from "pino";

type Destination = ReturnType<typeof destination>;
export type LineWriter = (line: string) => void;

const STDOUT = 1;
const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;
// Every process writes to the same stdout, and a pipe keeps a write whole only up to this size.
const PIPE_BUF = 4096;
const BULK_DELAY = 50;
const FLUSH_TIMEOUT = 1_000;

const destinations = new Set<Destination>();

function open(
  options: { maxWrite: number; minLength?: number; periodicFlush?: number },
  onDrop: () => void,
): LineWriter {
  const stdout = destination({ sync: false, maxLength: MAX_UNWRITTEN_BYTES, ...options });
  // pino calls this on exit, and it would try a full disk or a blocked pipe for ever.
  stdout.flushSync = () => {};
  stdout.on("drop", onDrop).on("error", ({ code }: NodeJS.ErrnoException) => {
    if (code === "EPIPE") destinations.delete(stdout);
    onDrop();
  });
  destinations.add(stdout);
  return (line) => (destinations.has(stdout) ? void stdout.write(line) : onDrop());
}

/** While stdout is blocked, lines are dropped rather than waited for. */
export const lineWriter = (onDrop: () => void): LineWriter => open({ maxWrite: PIPE_BUF }, onDrop);

/** Likewise, for lines so many that they are gathered for a moment and share their writes. */
export function bulkWriter(onDrop: () => void): LineWriter {
  const maxWrite = fstatSync(STDOUT).isFile() ? 16 * PIPE_BUF : PIPE_BUF;
  return open({ maxWrite, minLength: maxWrite - 1, periodicFlush: BULK_DELAY }, onDrop);
}

/** Ends the process once its log is written, or has proved unwritable. */
export async function flushAndExit(code: number): Promise<never> {
  const closing = [...destinations].map((stdout) => {
    const closed = once(stdout, "close");
    stdout.end();
    return closed;
  });
  destinations.clear();
  const isStuck = await Promise.race([Promise.allSettled(closing).then(() => false), sleep(FLUSH_TIMEOUT, true)]);
  // An orderly exit would wait for the thread that is stuck in the write.
  if (isStuck) process.kill(process.pid, "SIGKILL");
  process.exit(code);
}

/** Node's own way to die of an exception would wait for that thread too. */
export function exitOnCrash(): void {
  process.on("uncaughtException", (error) => {
    console.error(error);
    void flushAndExit(1);
  });
}
