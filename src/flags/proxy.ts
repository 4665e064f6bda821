import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import type { ListenerSettings, ProxySettings } from "../proxy/settings.ts";
import { messageOf } from "../telemetry/log.ts";
import { defaulted, optional, repeated, UsageError, type Values } from "./flag.ts";
import {
  bindAddress,
  cidr,
  ciphers,
  duration,
  headerSize,
  httpUrl,
  integer,
  listenerCidr,
  listenerFile,
  oneOf,
  redisUrl,
  share,
  text,
} from "./parsers.ts";
import { editFlags, guardFlags, listenerFlags, listenersOf, logFlags, pluginFlags } from "./shared.ts";

/** Without a CPU limit a pod sees every core of its node, and each worker holds a copy of the table. */
const MAX_DEFAULT_WORKERS = 8;

export const proxyFlags = {
  ...listenerFlags,
  admin: defaulted("addr", bindAddress, ":9901", "host:port of /healthz, /readyz and /metrics"),
  http3: optional(
    "addr",
    bindAddress,
    "host:port, in UDP, on which to serve HTTP/3 for the names of --default-certificate",
  ),
  http3AdvertisedPort: optional(
    "port",
    integer(1, 65535),
    "the port that clients reach it on, for Alt-Svc; by default its own",
  ),
  bindHost: optional(
    "host",
    text,
    "the host of addresses that give none; by default every address, and 127.0.0.1 with --dir",
  ),
  workers: optional(
    "n",
    integer(1, 256),
    `worker processes; by default the container's CPU limit or the cores, up to ${MAX_DEFAULT_WORKERS}`,
  ),
  engine: defaulted(
    "name",
    oneOf("tuned", "node"),
    "tuned",
    "what speaks HTTP/1: tuned, or node for node:http and undici",
  ),
  accessLog: defaulted("format", oneOf("json", "off"), "json", "json or off"),
  trustedProxy: repeated("cidr", cidr, "peers whose X-Forwarded-* headers are believed"),
  proxyProtocol: repeated(
    "[listener=]cidr",
    listenerCidr,
    "peers that begin each connection with a PROXY protocol header",
  ),
  tlsMinVersion: defaulted("version", oneOf("1.2", "1.3"), "1.2", "1.2 or 1.3"),
  tlsCiphers: defaulted(
    "list",
    ciphers,
    "ECDHE+AESGCM:ECDHE+CHACHA20",
    "the cipher suites for TLS 1.2, in OpenSSL's notation",
  ),
  clientCa: repeated(
    "listener=file",
    listenerFile,
    "require a client certificate from these authorities on an https listener",
  ),
  clientCertOptional: repeated("listener", text, "let clients without one through that listener"),
  redis: optional(
    "url",
    redisUrl,
    "count rate limits across replicas in this Redis; with a password, prefer the variable",
  ),
  otlpEndpoint: optional("url", httpUrl, "send traces to this OTLP/HTTP collector, such as http://collector:4318"),
  traceRatio: defaulted("share", share, "1", "the share of new traces to record; a caller's decision is followed"),
  ...guardFlags,
  ...pluginFlags,
  ...editFlags,
  maxHeaderSize: defaulted("size", headerSize, "64Ki", "the largest request or response head"),
  headerTimeout: defaulted(
    "duration",
    duration(),
    "10s",
    "the longest that a TLS handshake or a request's head may take",
  ),
  keepAliveTimeout: defaulted(
    "duration",
    duration(),
    "75s",
    "how long a client's connection may stay without a request",
  ),
  maxConnections: defaulted(
    "n",
    integer(1, 10_000_000),
    "50000",
    "client connections, divided evenly among the workers",
  ),
  maxStreams: defaulted("n", integer(1, 10_000), "128", "concurrent streams on one HTTP/2 connection"),
  shutdownDelay: defaulted(
    "duration",
    duration("0"),
    "5s",
    "how long to keep accepting after SIGTERM fails readiness; 0 with --dir",
  ),
  drainTimeout: defaulted("duration", duration("0"), "20s", "how long open requests then get to finish"),
  ...logFlags,
};

export function proxySettings(flags: Values<typeof proxyFlags>, socket: string): ProxySettings {
  const { maxHeaderSize, headerTimeout, keepAliveTimeout, maxConnections, maxStreams, proxyProtocol, bindHost } = flags;
  const listeners = listenersOf(flags).map((listener) => ({
    ...listener,
    host: listener.host ?? bindHost,
    clientAuth: clientAuthOf(listener.name, flags),
    proxyProtocolFrom: proxyProtocol.flatMap((entry) =>
      (entry.listener ?? listener.name) === listener.name ? entry.cidr : [],
    ),
  }));
  const stray = proxyProtocol.find(
    ({ listener }) => listener !== undefined && !listeners.some(({ name }) => name === listener),
  );
  if (stray) throw new UsageError(`--proxy-protocol: no listener is named ${stray.listener}`);
  const unfit = flags.clientCa.find(
    ({ listener }) => !listeners.some(({ name, protocol }) => name === listener && protocol === "https"),
  );
  if (unfit) throw new UsageError(`--client-ca: no https listener is named ${unfit.listener}`);
  return {
    socket,
    tls: { minVersion: `TLSv${flags.tlsMinVersion}`, ciphers: flags.tlsCiphers },
    allowLocalBackends: flags.allowLocalBackends,
    redis: flags.redis,
    traces: flags.otlpEndpoint === undefined ? undefined : { endpoint: flags.otlpEndpoint, ratio: flags.traceRatio },
    listeners,
    bindHost,
    http3: flags.http3 && {
      ...flags.http3,
      host: flags.http3.host ?? bindHost,
      advertisedPort: flags.http3AdvertisedPort,
    },
    plugins: flags.plugin,
    adminToken: flags.adminToken,
    admin: { ...flags.admin, host: flags.admin.host ?? bindHost },
    // libuv counts the cgroup's CPU quota as well as the cores.
    workers: flags.workers ?? Math.min(availableParallelism(), MAX_DEFAULT_WORKERS),
    engine: flags.engine,
    trustedProxies: flags.trustedProxy,
    limits: { maxHeaderSize, headerTimeout, keepAliveTimeout, maxConnections, maxStreams },
    shutdownDelay: flags.shutdownDelay,
    drainTimeout: flags.drainTimeout,
    accessLog: flags.accessLog === "json",
    logLevel: flags.logLevel,
  };
}

function clientAuthOf(
  name: string,
  { clientCa, clientCertOptional }: Values<typeof proxyFlags>,
): ListenerSettings["clientAuth"] {
  const file = clientCa.findLast(({ listener }) => listener === name)?.file;
  if (file === undefined) return undefined;
  try {
    const authorities = readFileSync(file, "utf8");
    new X509Certificate(authorities);
    return { authorities, required: !clientCertOptional.includes(name) };
  } catch (error) {
    throw new UsageError(`--client-ca: cannot read a PEM certificate from ${file}: ${messageOf(error)}`);
  }
}
