// The ways to stdout. None makes its caller wait: what cannot be kept is dropped.
import { once } from "node:events";
import { constants, fstatSync, openSync } from "node:fs";
import { Socket } from "node:net";
import { destination } from "pino";

export interface Outlet {
  /** The most that one write takes without tearing a line. */
  readonly capacity: number;
  /** Takes whole lines. */
  write(lines: string): void;
  /** Settles once all is written. */
  close(): Promise<unknown>;
}

const STDOUT = 1;
const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;
// Every process writes to the same stdout, and a pipe keeps a write whole only up to this size.
const PIPE_BUF = 4096;

const dropEach = (lines: string, onDrop: () => void): void => lines.match(/\n/g)?.forEach(onDrop);

/** Writes from the thread pool, once per turn of the event loop. It suits any stdout. */
export function threadedOutlet(onDrop: () => void): Outlet {
  const capacity = fstatSync(STDOUT).isFile() ? 16 * PIPE_BUF : PIPE_BUF;
  const stdout = destination({ sync: false, maxLength: MAX_UNWRITTEN_BYTES, maxWrite: capacity });
  let open = true;
  // pino calls this on exit, and it would try a full disk or a blocked pipe for ever.
  stdout.flushSync = () => {};
  stdout
    .on("drop", (lines: string) => dropEach(lines, onDrop))
    .on("error", ({ code }: NodeJS.ErrnoException) => {
      if (code === "EPIPE") open = false;
      onDrop();
    });
  return {
    capacity,
    write: (lines) => (open ? void stdout.write(lines) : dropEach(lines, onDrop)),
    async close() {
      if (!open) return;
      const closed = once(stdout, "close");
      open = false;
      stdout.end();
      await closed;
    },
  };
}

/**
 * Writes to a pipe, which is what a container has, as often as it has room: a busy worker logs more in a turn than one
 * write takes. Undefined if stdout is something else, or cannot be opened again.
 */
export function pipeOutlet(onDrop: () => void): Outlet | undefined {
  const pipe = reopenPipe();
  if (!pipe) return undefined;
  pipe.on("error", onDrop);
  // It would join the waiting writes into one that can be torn.
  Reflect.set(pipe, "_writev", null);
  return {
    capacity: PIPE_BUF,
    write: (lines) =>
      pipe.writable && pipe.writableLength < MAX_UNWRITTEN_BYTES ? void pipe.write(lines) : dropEach(lines, onDrop),
    close: () => new Promise((resolve) => pipe.write("", resolve)),
  };
}

/** The inherited descriptor shares its blocking mode with every process that has it. This one has its own. */
function reopenPipe(): Socket | undefined {
  if (!fstatSync(STDOUT).isFIFO()) return undefined;
  try {
    const fd = openSync(`/proc/self/fd/${STDOUT}`, constants.O_WRONLY | constants.O_NONBLOCK);
    return new Socket({ fd, readable: false });
  } catch {
    return undefined;
  }
}
