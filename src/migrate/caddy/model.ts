// What both of Caddy's formats are read into: ordered steps, each with the line that it came from.

/** All of these must fit. */
export interface Matcher {
  /** Each is a list of Caddy's path patterns, of which any may fit. */
  paths?: string[][];
  expressions?: string[];
  methods?: string[];
  headers?: { name: string; values: string[] }[];
  query?: { name: string; values: string[] }[];
  clients?: string[];
  not?: Matcher[];
}

export interface HeaderChanges {
  set: [name: string, value: string][];
  add: [name: string, value: string][];
  remove: string[];
  /** Set only where the response has none. */
  defaults: [name: string, value: string][];
}

export const noChanges = (): HeaderChanges => ({ set: [], add: [], remove: [], defaults: [] });

export type Handler =
  | { type: "steps"; steps: Step[] }
  | {
      type: "proxy";
      upstreams: string[];
      scheme?: string | undefined;
      insecure?: boolean;
      policy?: string | undefined;
      healthPath?: string | undefined;
      up: HeaderChanges;
      down: HeaderChanges;
    }
  | { type: "respond"; status: number; body: string; headers: [string, string][] }
  | { type: "files"; root?: string | undefined; index?: string | undefined }
  | { type: "root"; directory: string }
  | { type: "fallback"; file: string }
  | { type: "headers"; side: "request" | "response"; changes: HeaderChanges }
  | { type: "strip"; end: "prefix" | "suffix"; text: string }
  | { type: "rewrite"; to: string }
  | { type: "compress" }
  /** Its requests must not be served as if it were not there. */
  | { type: "closed" };

/** Of `try_files`, only the request's own path and then one file can be carried over. */
export function fallbackOf(tried: string[]): Handler | undefined {
  const list = tried.join(" ").replaceAll("{http.request.uri.path}", "{path}");
  const file = /^\{path\} (?:\{path\}\/ )?\/?([-\w.]+)$/.exec(list)?.[1];
  return file === undefined ? undefined : { type: "fallback", file };
}

export interface Step {
  line: number;
  matcher: Matcher;
  handler: Handler;
  /** Of the steps in one group, only the first that fits runs. */
  group?: string | undefined;
}

export interface Site {
  line: number;
  hosts: string[];
  tls: "acme" | "own" | "none";
  steps: Step[];
}

export interface Loss {
  line: number;
  message: string;
  /** Requests that it concerns get 500. */
  closes: boolean;
}

/** Collects what cannot be carried over. */
export class Losses {
  readonly all: Loss[] = [];

  note(line: number, message: string, closes = false): undefined {
    if (!this.all.some((loss) => loss.line === line && loss.message === message))
      this.all.push({ line, message, closes });
  }

  notePort(line: number, port: string | undefined): void {
    if (port !== "80" && port !== "443")
      this.note(line, `port ${port} is not kept; Lintel's ports are set by --http and --https`);
  }

  close(line: number, message: string): Handler {
    this.note(line, `${message}; its requests get 500 until the Route is mended`, true);
    return { type: "closed" };
  }
}

/** Why a part of the input cannot be carried over. */
export class Untranslatable extends Error {}

export function refuse(message: string): never {
  throw new Untranslatable(message);
}

/** Leaving these out changes how a request is logged or dressed, and not who gets what. */
export const COSMETIC = /^(?:log|log_\w+|skip_log|tracing|metrics|push|bind|vars|templates|handle_errors|try_files)$/;
