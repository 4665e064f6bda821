import { setTimeout as sleep } from "node:timers/promises";
import { pipeOutlet, threadedOutlet } from "./outlets.ts";

export type LineWriter = (line: string) => void;

const BULK_DELAY = 50;
const FLUSH_TIMEOUT = 1_000;

const closers: (() => Promise<unknown>)[] = [];

/** While stdout is blocked, lines are dropped rather than waited for. */
export function lineWriter(onDrop: () => void): LineWriter {
  const { write, close } = threadedOutlet(onDrop);
  closers.push(close);
  return write;
}

/**
 * Likewise, for lines so many that they are gathered for a moment and share their writes. pino's own `minLength`
 * copies all that it has gathered for each line that it adds.
 */
export function bulkWriter(onDrop: () => void): LineWriter {
  const { capacity, write, close } = pipeOutlet(onDrop) ?? threadedOutlet(onDrop);
  let gathered = "";
  let size = 0;
  const flush = (): void => {
    if (size > 0) write(gathered);
    gathered = "";
    size = 0;
  };
  setInterval(flush, BULK_DELAY).unref();
  closers.push(() => {
    flush();
    return close();
  });
  return (line) => {
    const length = Buffer.byteLength(line);
    if (size + length > capacity) flush();
    gathered += line;
    size += length;
  };
}

/** Ends the process once its log is written, or has proved unwritable. */
export async function flushAndExit(code: number): Promise<never> {
  const closing = closers.splice(0).map((close) => close());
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
