import type { Part } from "../../table/filters.ts";

/** Each variable as a placeholder of the table, or as several parts. */
const VARIABLES: Record<string, string | Part[]> = {
  args: "query",
  best_http_host: "forwarded_host",
  binary_remote_addr: "client_ip",
  content_length: "received.content-length",
  content_type: "received.content-type",
  document_uri: "path",
  escaped_request_uri: "escaped_target",
  full_x_forwarded_for: "header.x-forwarded-for",
  host: "host",
  http_host: "authority",
  https: "tls",
  is_args: "query_mark",
  msec: "unix_time",
  pass_access_scheme: "scheme",
  pass_port: "forwarded_port",
  pass_server_port: "forwarded_port",
  proxy_add_x_forwarded_for: "header.x-forwarded-for",
  proxy_protocol_addr: "peer_ip",
  query_string: "query",
  realip_remote_addr: "peer_ip",
  remote_addr: "client_ip",
  remote_user: "user",
  req_id: "request_id",
  request: [{ placeholder: "method" }, " ", { placeholder: "target" }, " ", { placeholder: "protocol" }],
  request_id: "request_id",
  request_method: "method",
  request_uri: "target",
  scheme: "scheme",
  server_port: "forwarded_port",
  server_protocol: "protocol",
  ssl_client_escaped_cert: "client_cert.escaped_pem",
  ssl_client_fingerprint: "client_cert.sha1",
  ssl_client_i_dn: "client_cert.issuer",
  ssl_client_s_dn: "client_cert.subject",
  ssl_client_serial: "client_cert.serial",
  ssl_client_verify: "client_cert.verify",
  ssl_server_name: "server_name",
  status: "status",
  the_real_ip: "client_ip",
  time_iso8601: "iso_time",
  upstream_addr: "endpoint",
  upstream_status: "status",
  uri: "path",
};

const asHeader = (name: string): string => name.toLowerCase().replaceAll("_", "-");

/** Variables whose name goes on to say which header, cookie or parameter is meant. */
const FAMILIES: Record<string, (member: string) => string> = {
  arg_: (name) => `query.${name.toLowerCase()}`,
  cookie_: (name) => `cookie.${name}`,
  http_: (name) => `received.${asHeader(name)}`,
  sent_http_: (name) => `response.${asHeader(name)}`,
  upstream_http_: (name) => `response.${asHeader(name)}`,
};

/** Those that stand for the place in the Ingress, and are known before any request. */
const PLACE_VARIABLES = [
  "namespace",
  "ingress_name",
  "service_name",
  "service_port",
  "location_path",
  "proxy_upstream_name",
  "proxy_host",
  "server_name",
] as const;
export type Place = Record<(typeof PLACE_VARIABLES)[number], string>;

export const VARIABLE_NAMES = [
  ...Object.keys(VARIABLES),
  ...PLACE_VARIABLES,
  ...Object.keys(FAMILIES).map((prefix) => `${prefix}NAME`),
].sort();

export const value = (placeholder: string): Part => ({ placeholder });
export const ownVariable = (name: string): string => `var.${name.toLowerCase()}`;

/** Turns text with nginx's variables into parts. */
export class Variables {
  readonly #place: Place;
  readonly #declared: Set<string>;

  /** `sources` are the snippets and paths in which `set` or a named group may declare variables. */
  constructor(place: Place, sources: string[]) {
    this.#place = place;
    const declarations = sources.join("\n").matchAll(/set\s+["']?\$(\w+)|\(\?P?<(\w+)>/g);
    this.#declared = new Set(declarations.map(([, assigned, captured]) => (assigned ?? captured ?? "").toLowerCase()));
  }

  isBuiltIn(name: string): boolean {
    return this.#builtIn(name) !== undefined;
  }

  /** Throws if a variable is unknown. */
  parts(text: string): Part[] {
    return text.split(/\$([1-9]|\w+|\{\w+\})/).flatMap((piece, index) => {
      if (index % 2 === 0) return piece === "" ? [] : piece;
      const name = piece.replace(/[{}]/g, "");
      if (/^[1-9]$/.test(name)) return value(name);
      const parts =
        this.#builtIn(name) ?? (this.#declared.has(name.toLowerCase()) ? [value(ownVariable(name))] : undefined);
      if (!parts) throw new Error(`the variable $${name} is not supported`);
      return parts;
    });
  }

  #builtIn(written: string): Part[] | undefined {
    const name = written.toLowerCase();
    if (Object.hasOwn(this.#place, name)) return [this.#place[name as keyof Place]];
    if (Object.hasOwn(VARIABLES, name))
      return typeof VARIABLES[name] === "string" ? [value(VARIABLES[name])] : VARIABLES[name];
    const [prefix, placeholderOf] = Object.entries(FAMILIES).find(([prefix]) => name.startsWith(prefix)) ?? [];
    return placeholderOf && [value(placeholderOf(written.slice(prefix?.length)))];
  }
}
