import { messageOf } from "../../telemetry/log.ts";
import { handlerFor } from "./caddyfile-directives.ts";
import { namedMatcher } from "./caddyfile-matchers.ts";
import { type Line, parseCaddyfile } from "./caddyfile-syntax.ts";
import {
  COSMETIC,
  type Handler,
  type Losses,
  type Matcher,
  refuse,
  type Site,
  type Step,
  Untranslatable,
} from "./model.ts";

/** The order in which Caddy runs directives, whatever the order in the file. */
const ORDER = [
  "map",
  "root",
  "header",
  "request_body",
  "redir",
  "method",
  "rewrite",
  "uri",
  "try_files",
  "basicauth",
  "basic_auth",
  "forward_auth",
  "request_header",
  "encode",
  "handle",
  "route",
  "abort",
  "error",
  "respond",
  "reverse_proxy",
  "php_fastcgi",
  "file_server",
];
const EXCLUSIVE = ["handle", "rewrite", "root"];
const MAX_IMPORTS = 200;

const kindOf = (name: string): string => (name === "handle_path" ? "handle" : name);

/** Of two directives of one kind, the one with the longer single path goes first, and one without a matcher last. */
function bySpecificity({ matcher: a }: Step, { matcher: b }: Step): number {
  const [first = "", second = ""] = [a, b].map(({ paths }) =>
    paths?.length === 1 && paths[0]?.length === 1 ? paths[0][0] : "",
  );
  if (!first || !second) return Number(Object.keys(b).length > 0) - Number(Object.keys(a).length > 0);
  return first.replace(/\*$/, "") === second.replace(/\*$/, "")
    ? first.length - second.length
    : second.length - first.length;
}

class Reader {
  readonly #losses: Losses;
  readonly #snippets = new Map<string, Line[]>();
  #imports = 0;

  constructor(losses: Losses) {
    this.#losses = losses;
  }

  sites(all: Line[]): Site[] {
    const lines = all.filter(({ words: [name], block, line }) => {
      if (name === undefined)
        for (const option of block)
          this.#losses.note(option.line, `the global option ${option.words[0]} is left out; Lintel's own are flags`);
      else if (/^\(.+\)$/.test(name)) this.#snippets.set(name.slice(1, -1), block);
      else if (name === "import" && all.some((other) => other.block.length > 0))
        this.#losses.note(line, "import is left out; join the files into one");
      else return true;
      return false;
    });
    // A file with one site needs no braces.
    const [first, ...rest] = lines;
    return (first && first.block.length === 0 ? [{ ...first, block: rest }] : lines).flatMap((line) =>
      this.#site(line),
    );
  }

  #site({ line, words, block }: Line): Site[] {
    const addresses = words
      .flatMap((word) => word.split(","))
      .filter(Boolean)
      .flatMap((word) => {
        const [, scheme, host = "", port] = /^(?:(https?):\/\/)?([-*.\w]*)(?::(\d+))?$/.exec(word) ?? [];
        if (scheme === undefined && host === "" && port === undefined)
          return this.#losses.note(line, `the address ${word} is left out: it is not [SCHEME://]HOST[:PORT]`) ?? [];
        if (port) this.#losses.notePort(line, port);
        return {
          host: host.toLowerCase(),
          isPlain: scheme === "http" || port === "80" || (host === "" && scheme === undefined && port !== "443"),
        };
      });
    const lines = this.#expand(block);
    const tls = lines.find(({ words: [name] }) => name === "tls");
    const hasOwn = tls !== undefined && !tls.words[1]?.includes("@");
    if (hasOwn)
      this.#losses.note(
        tls.line,
        "tls is left out; put the certificate in a Secret, and name it in spec.tls.secretName",
      );
    const steps = this.#steps(
      lines.filter((other) => other !== tls),
      new Map(),
      true,
    );
    const secure = addresses.filter(({ host }) => !addresses.some((other) => other.host === host && other.isPlain));
    return [
      ...Map.groupBy(
        addresses,
        (address) => (secure.includes(address) ? (hasOwn ? "own" : "acme") : "none") as Site["tls"],
      ),
    ].map(([mode, group]) => ({
      line,
      steps,
      tls: mode,
      hosts: [...new Set(group.map(({ host }) => host))],
    }));
  }

  #expand(lines: Line[]): Line[] {
    return lines.flatMap((line) => {
      const snippet =
        line.words[0] === "import" && line.words.length === 2 ? this.#snippets.get(line.words[1] as string) : undefined;
      return snippet && ++this.#imports <= MAX_IMPORTS ? this.#expand(snippet) : line;
    });
  }

  #steps(written: Line[], inherited: Map<string, Line>, sorts: boolean): Step[] {
    const lines = this.#expand(written);
    const isDefinition = ({ words }: Line): boolean => words[0]?.startsWith("@") === true;
    const matchers = new Map([
      ...inherited,
      ...lines.filter(isDefinition).map((line) => [line.words[0] as string, line] as const),
    ]);
    const entries = lines
      .filter((line) => !isDefinition(line))
      .flatMap((line) => {
        const [kind, step] = [kindOf(line.words[0] ?? ""), this.#step(line, matchers)];
        return step ? { kind, step: { ...step, group: EXCLUSIVE.includes(kind) ? kind : undefined } } : [];
      });
    // What is unknown may guard the rest, and so goes first.
    if (sorts) entries.sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind) || bySpecificity(a.step, b.step));
    return entries.map(({ step }) => step);
  }

  #step({ line, words: [name = "", ...words], block }: Line, matchers: Map<string, Line>): Step | undefined {
    const [token = ""] = words;
    // A lone argument of these is not a matcher, though it begins with a slash.
    const hasMatcher =
      /^[@/]|^\*$/.test(token) &&
      name !== "try_files" &&
      !(words.length === 1 && /^(?:root|rewrite|redir)$/.test(name));
    let matcher: Matcher = {};
    try {
      if (hasMatcher && token !== "*")
        matcher = token.startsWith("/")
          ? { paths: [[token]] }
          : namedMatcher(matchers.get(token) ?? refuse(`the matcher ${token} is not defined`));
      const handler = this.#handler(
        { line, words: [name, ...words.slice(Number(hasMatcher))], block },
        token,
        matchers,
      );
      return { line, matcher, handler };
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      if (COSMETIC.test(name) || name === "header")
        return this.#losses.note(line, `${name} is left out: ${messageOf(error)}`);
      return { line, matcher, handler: this.#losses.close(line, `${name}: ${messageOf(error)}`) };
    }
  }

  #handler(line: Line, token: string, matchers: Map<string, Line>): Handler {
    const [name] = line.words;
    if (name !== "handle" && name !== "handle_path" && name !== "route") return handlerFor(line, this.#losses);
    if (name === "handle_path" && !token.startsWith("/")) refuse("it needs a path");
    const strip: Step = {
      line: line.line,
      matcher: {},
      handler: { type: "strip", end: "prefix", text: token.replace(/\/?\*$/, "") },
    };
    return {
      type: "steps",
      steps: [...(name === "handle_path" ? [strip] : []), ...this.#steps(line.block, matchers, name !== "route")],
    };
  }
}

/** Throws `Unreadable`. */
export function readCaddyfile(text: string, losses: Losses): Site[] {
  const lines = text.split("\n").map((row, index) =>
    row.replace(/\{\$(\w+)(?::([^{}]*))?\}/g, (_, name: string, fallback = "") => {
      losses.note(index + 1, `{$${name}} is read as ${JSON.stringify(fallback)}; the environment is not consulted`);
      return fallback;
    }),
  );
  return new Reader(losses).sites(parseCaddyfile(lines.join("\n")));
}
