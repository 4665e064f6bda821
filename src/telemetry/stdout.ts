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
/** What each bulk writer does with the lines that it still holds. */
const flushes: (() => void)[] = [];

/** The writer takes one or more whole lines. */
function open(maxWrite: number, onDrop: () => void): LineWriter {
  const stdout = destination({ sync: false, maxLength: MAX_UNWRITTEN_BYTES, maxWrite });
  // pino calls this on exit, and it would try a full disk or a blocked pipe for ever.
  stdout.flushSync = () => {};
  const drop = (lines: string): void => lines.match(/\n/g)?.forEach(onDrop);
  stdout.on("drop", drop).on("error", ({ code }: NodeJS.ErrnoException) => {
    if (code === "EPIPE") destinations.delete(stdout);
    onDrop();
  });
  destinations.add(stdout);
  return (lines) => (destinations.has(stdout) ? void stdout.write(lines) : drop(lines));
}

/** While stdout is blocked, lines are dropped rather than waited for. */
export const lineWriter = (onDrop: () => void): LineWriter => open(PIPE_BUF, onDrop);

/**
 * Likewise, for lines so many that they are gathered for a moment and share their writes. pino's own `minLength`
 * copies all that it has gathered for each line that it adds.
 */
export function bulkWriter(onDrop: () => void): LineWriter {
  const maxWrite = fstatSync(STDOUT).isFile() ? 16 * PIPE_BUF : PIPE_BUF;
  const write = open(maxWrite, onDrop);
  let gathered = "";
  let size = 0;
  const flush = (): void => {
    if (size > 0) write(gathered);
    gathered = "";
    size = 0;
  };
  flushes.push(flush);
  setInterval(flush, BULK_DELAY).unref();
  return (line) => {
    const length = Buffer.byteLength(line);
    if (size + length > maxWrite) flush();
    gathered += line;
    size += length;
  };
}

/** Ends the process once its log is written, or has proved unwritable. */
export async function flushAndExit(code: number): Promise<never> {
  for (const flush of flushes) flush();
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
