import { resolve } from "node:path";
import { quote } from "../api/diagnostic.ts";
import { searchProblem } from "../api/fields.ts";
import { UsageError } from "../flags/flag.ts";

export interface Command {
  line: string;
  directory: string;
  /** Undefined: any free one. */
  port: number | undefined;
}

export interface Target {
  label: string;
  /** Searched for in the path. */
  pattern: string | undefined;
  destination: URL | Command;
}

export const GRAMMAR = "[NAME at] URL [if PATTERN], or [NAME at] run COMMAND [in DIRECTORY] [on PORT] [if PATTERN]";

const QUOTED = `"[^"]*"|'[^']*'`;
const TARGET = /^(?:(\S+)\s+at\s+)?(.+?)(?:\s+if\s+(\S+))?$/s;
const COMMAND = new RegExp(
  `^run\\s+(${QUOTED}|.+?)(?:\\s+in\\s+(${QUOTED}|\\S+))?(?:\\s+on\\s+(?:port\\s+)?(\\d+))?$`,
  "s",
);

const unquoted = (text: string): string => (new RegExp(`^(?:${QUOTED})$`).test(text) ? text.slice(1, -1) : text);

function destinationOf(text: string): URL | Command | undefined {
  const [, line, directory = ".", port] = COMMAND.exec(text) ?? [];
  if (line !== undefined) {
    const isPortSound = port === undefined || (+port > 0 && +port < 65536);
    return isPortSound
      ? { line: unquoted(line), directory: resolve(unquoted(directory)), port: port === undefined ? undefined : +port }
      : undefined;
  }
  const url = /\s/.test(text)
    ? null
    : URL.parse(text.includes("://") ? text : `http://${text.replace(/^:?(?=\d+(?:\/|$))/, "localhost:")}`);
  return url && /^(?:http|ws)s?:$/.test(url.protocol) && url.port !== "0" && !url.username && !url.search
    ? url
    : undefined;
}

export function parseTarget(text: string): Target {
  const [, name, place = "", pattern] = TARGET.exec(text.trim()) ?? [];
  const destination = destinationOf(place);
  if (!destination) throw new UsageError(`${quote(text)} is not a target; write ${GRAMMAR}`);
  const problem = pattern && searchProblem(pattern);
  if (problem) throw new UsageError(`${quote(pattern)} ${problem}`);
  return { label: name ?? (destination instanceof URL ? destination.host : destination.line), pattern, destination };
}
