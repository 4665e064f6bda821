import { fstatSync } from "node:fs";
import { destination, type Level, type Logger, pino, stdTimeFunctions } from "pino";

export type { Level as LogLevel, Logger };

const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;
// Every process writes to the same stdout, and a pipe keeps a write whole only up to this size.
const PIPE_BUF = 4096;

/** JSON lines on stdout. While stdout is blocked, lines are dropped rather than waited for. */
export function createLogger(component: string, level: Level, onDrop: () => void = () => {}): Logger {
  const stdout = destination({ sync: false, maxLength: MAX_UNWRITTEN_BYTES, maxWrite: PIPE_BUF });
  stdout.on("drop", onDrop).on("error", onDrop);
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: { component, pid: process.pid }, timestamp: stdTimeFunctions.isoTime, formatters },
    stdout,
  );
}

const STDOUT = 1;
const BULK_DELAY = 50;

/** Like the logger's output, for lines so many that they are gathered for a moment and share their writes. */
export function bulkWriter(onDrop: () => void): (line: string) => void {
  const maxWrite = fstatSync(STDOUT).isFile() ? 16 * PIPE_BUF : PIPE_BUF;
  const stdout = destination({
    sync: false,
    maxLength: MAX_UNWRITTEN_BYTES,
    minLength: maxWrite - 1,
    maxWrite,
    periodicFlush: BULK_DELAY,
  });
  stdout.on("drop", onDrop).on("error", onDrop);
  return (line) => void stdout.write(line);
}

/** For commands that end: errors go to `onError` as plain messages, and the rest nowhere. */
export function createPlainLogger(onError: (message: string) => void): Logger {
  return pino({ level: "error" }, { write: (line) => onError((JSON.parse(line) as { msg: string }).msg) });
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === "") return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
