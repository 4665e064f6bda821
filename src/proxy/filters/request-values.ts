import { randomUUID } from "node:crypto";
import { matchingPath } from "../../table/path.ts";
import { basicCredentials } from "../http/credentials.ts";
import { cookieValue, firstHeader, joinedHeader } from "../http/headers.ts";
import type { ProxyRequest } from "../request.ts";

type Read = (request: ProxyRequest) => string | undefined;

/** The path and query as the client sent them, but for dot segments. */
const target = ({ routedPath, exchange }: ProxyRequest): string => routedPath + exchange.target.replace(/^[^?]*/, "");

const BY_NAME: Record<string, Read> = {
  authority: ({ exchange }) => exchange.authority,
  client_ip: ({ clientAddress }) => clientAddress,
  decoded_path: ({ path }) => matchingPath(path),
  endpoint: ({ endpoint }) => endpoint,
  escaped_target: (request) => encodeURIComponent(Buffer.from(target(request), "latin1").toString()),
  forwarded_host: ({ asked }) => firstHeader(asked.headers, "x-forwarded-host")?.split(",")[0],
  forwarded_port: ({ asked }) => firstHeader(asked.headers, "x-forwarded-port"),
  host: ({ host }) => host,
  iso_time: () => new Date().toISOString().replace(/\.\d+Z/, "+00:00"),
  method: ({ method }) => method,
  path: ({ path }) => path,
  peer_ip: ({ exchange }) => exchange.connection.address,
  protocol: ({ exchange }) => `HTTP/${exchange.httpVersion === "2" ? "2.0" : exchange.httpVersion}`,
  query: ({ query }) => query.slice(1),
  query_mark: ({ query }) => (query.length > 1 ? "?" : ""),
  request_id: ({ id }) => id,
  reroutes: ({ reroutes }) => String(reroutes),
  scheme: ({ secure }) => (secure ? "https" : "http"),
  server_name: ({ exchange }) => exchange.connection.tls?.serverName,
  status: ({ head }) => head && String(head.status),
  target,
  tls: ({ secure }) => (secure ? "on" : ""),
  unix_time: () => (Date.now() / 1000).toFixed(3),
  user: ({ exchange }) => basicCredentials(exchange.headers)?.user,
  uuid: () => randomUUID(),
};

const BY_FAMILY: Record<string, (name: string) => Read> = {
  header: (name) => (request) => (name === "host" ? request.authority : joinedHeader(request.headers, name)),
  received: (name) => (request) => joinedHeader(request.exchange.headers, name),
  response: (name) => (request) => request.head && joinedHeader(request.head.headers, name),
  cookie: (name) => (request) => cookieValue(request.exchange.headers, name),
  query: (name) => (request) =>
    request.query
      .slice(1)
      .split("&")
      .find((pair) => pair.toLowerCase().startsWith(`${name}=`))
      ?.slice(name.length + 1),
  client_cert: (field) => (request) =>
    field === "verify" ? "NONE" : request.exchange.connection.tls?.client?.describe(field),
};

/** How to read a placeholder that no filter has set and no path has captured. */
export function valueReader(name: string): Read {
  const [, family = "", member = ""] = /^(\w+)\.(.+)$/.exec(name) ?? [];
  if (Object.hasOwn(BY_FAMILY, family)) return BY_FAMILY[family]?.(member) as Read;
  return Object.hasOwn(BY_NAME, name) ? (BY_NAME[name] as Read) : () => undefined;
}

export const isUrlPart = (name: string): boolean =>
  /^(?:path|query|query_mark|target|escaped_target|query\..*)$/.test(name);
