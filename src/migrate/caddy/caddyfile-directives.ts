import type { Line } from "./caddyfile-syntax.ts";
import { fallbackOf, type Handler, type HeaderChanges, type Losses, noChanges, refuse } from "./model.ts";

function change(changes: HeaderChanges, [field = "", value, replacement]: string[]): HeaderChanges {
  const [, sign, name = ""] = /^([-+?>]?)(.*?):?$/s.exec(field) ?? [];
  if (replacement !== undefined) refuse("replacing within a header is not supported");
  if (sign === "-") changes.remove.push(name);
  else changes[sign === "+" ? "add" : sign === "?" ? "defaults" : "set"].push([name, value ?? ""]);
  return changes;
}

function headers(side: "request" | "response", args: string[], block: Line[]): Handler {
  const rows = [args, ...block.map(({ words }) => words)].filter((words) => words.length > 0 && words[0] !== "defer");
  if (block.some((line) => line.block.length > 0)) refuse("matching on the response is not supported");
  return { type: "headers", side, changes: rows.reduce(change, noChanges()) };
}

function proxy(args: string[], block: Line[], losses: Losses): Handler {
  const handler: Handler = { type: "proxy", upstreams: [...args], up: noChanges(), down: noChanges() };
  for (const {
    line,
    words: [name, ...values],
  } of block.flatMap((entry) => (entry.words.join(" ") === "transport http" ? entry.block : entry))) {
    if (name === "to") handler.upstreams.push(...values);
    else if (name === "header_up" || name === "header_down")
      change(name === "header_up" ? handler.up : handler.down, values);
    else if (name === "lb_policy") handler.policy = values[0];
    else if (name === "health_uri" || name === "health_path") handler.healthPath = values[0];
    else if (name === "tls" || name === "tls_insecure_skip_verify")
      Object.assign(handler, { scheme: "https", insecure: handler.insecure || name !== "tls" });
    else if (name === "versions" && values.includes("h2c")) handler.scheme = "h2c";
    else if (
      name === "transport" ||
      name === "dynamic" ||
      name === "rewrite" ||
      name === "method" ||
      name?.startsWith("tls_")
    )
      refuse(`${name} on line ${line} is not supported`);
    else if (name !== "flush_interval") losses.note(line, `reverse_proxy's ${name} is left out`);
  }
  return handler;
}

function respond(args: string[], block: Line[]): Handler {
  const status = /^\d{3}$/.test(args.at(-1) ?? "") ? Number(args.pop()) : 200;
  return {
    type: "respond",
    status,
    body: block.find(({ words }) => words[0] === "body")?.words[1] ?? args[0] ?? "",
    headers: [],
  };
}

function redirect([to = "", code = "temporary"]: string[]): Handler {
  const status = code === "permanent" ? 301 : code === "temporary" ? 302 : Number(code);
  return status >= 300 && status < 400 && to
    ? { type: "respond", status, body: "", headers: [["Location", to]] }
    : refuse("it needs a URL and a 3xx status");
}

function files(args: string[], block: Line[], line: number, losses: Losses): Handler {
  const option = (name: string): string | undefined => block.find(({ words }) => words[0] === name)?.words[1];
  if (args.length > 0) losses.note(line, "file_server's browse is left out");
  for (const {
    line: at,
    words: [name],
  } of block) {
    if (name === "hide") refuse(`hide on line ${at} is not supported`);
    if (name !== "root" && name !== "index") losses.note(at, `file_server's ${name} is left out`);
  }
  return { type: "files", root: option("root"), index: option("index") };
}

/** A directive without its matcher. Throws `Untranslatable`. */
export function handlerFor({ line, words: [name, ...args], block }: Line, losses: Losses): Handler {
  const [first = "", second = ""] = args;
  switch (name) {
    case "reverse_proxy":
      return proxy(args, block, losses);
    case "respond":
      return respond(args, block);
    case "redir":
      return redirect(args);
    case "file_server":
      return files(args, block, line, losses);
    case "root":
      return { type: "root", directory: first };
    case "header":
    case "request_header":
      return headers(name === "header" ? "response" : "request", args, block);
    case "rewrite":
      return { type: "rewrite", to: first };
    case "encode":
      return { type: "compress" };
    case "uri":
      return /^strip_(?:pre|suf)fix$/.test(first)
        ? { type: "strip", end: first === "strip_prefix" ? "prefix" : "suffix", text: second }
        : refuse(`${first} is not supported`);
    case "try_files":
      return fallbackOf(args) ?? refuse("only {path} and then one file is supported");
    default:
      return refuse("it is not supported");
  }
}
