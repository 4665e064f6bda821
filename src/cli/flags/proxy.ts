import { availableParallelism } from "node:os";
import type { ProxySettings } from "../../proxy/settings.ts";
import { defaulted, optional, repeated, UsageError, type Values } from "./flag.ts";
import { bindAddress, cidr, duration, headerSize, integer, listenerCidr, oneOf, text } from "./parsers.ts";
import { listenerFlags, listenersOf, logFlags } from "./shared.ts";

/** Without a CPU limit a pod sees every core of its node, and each worker holds a copy of the table. */
const MAX_DEFAULT_WORKERS = 8;

export const proxyFlags = {
  ...listenerFlags,
  admin: defaulted("addr", bindAddress, ":9901", "host:port of /healthz, /readyz and /metrics"),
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
  accessLog: defaulted("format", oneOf("json", "off"), "json", "json or off"),
  trustedProxy: repeated("cidr", cidr, "peers whose X-Forwarded-* headers are believed"),
  proxyProtocol: repeated(
    "[listener=]cidr",
    listenerCidr,
    "peers that begin each connection with a PROXY protocol header",
  ),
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
    proxyProtocolFrom: proxyProtocol.flatMap((entry) =>
      (entry.listener ?? listener.name) === listener.name ? entry.cidr : [],
    ),
  }));
  const stray = proxyProtocol.find(
    ({ listener }) => listener !== undefined && !listeners.some(({ name }) => name === listener),
  );
  if (stray) throw new UsageError(`--proxy-protocol: no listener is named ${stray.listener}`);
  return {
    socket,
    listeners,
    admin: { ...flags.admin, host: flags.admin.host ?? bindHost },
    // libuv counts the cgroup's CPU quota as well as the cores.
    workers: flags.workers ?? Math.min(availableParallelism(), MAX_DEFAULT_WORKERS),
    trustedProxies: flags.trustedProxy,
    limits: { maxHeaderSize, headerTimeout, keepAliveTimeout, maxConnections, maxStreams },
    shutdownDelay: flags.shutdownDelay,
    drainTimeout: flags.drainTimeout,
    accessLog: flags.accessLog === "json",
    logLevel: flags.logLevel,
  };
}
