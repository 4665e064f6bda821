import { type Level, type Logger, pino, stdTimeFunctions } from "pino";
import { lineWriter } from "./stdout.ts";

export type { Level as LogLevel, Logger };

/** JSON lines on stdout. */
export function createLogger(component: string, level: Level, onDrop: () => void = () => {}): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: { component, pid: process.pid }, timestamp: stdTimeFunctions.isoTime, formatters },
    { write: lineWriter(onDrop) },
  );
}

/** For commands that end: errors go to `onError` as plain messages, and the rest nowhere. */
export function createPlainLogger(onError: (message: string) => void): Logger {
  return pino({ level: "error" }, { write: (line) => onError((JSON.parse(line) as { msg: string }).msg) });
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === "") return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
