import type { LogLevel } from "../telemetry/log.ts";

export interface BindAddress {
  /** Absent: every address, IPv4 and IPv6. */
  host?: string | undefined;
  port: number;
}

export interface ListenerSettings extends BindAddress {
  name: string;
  protocol: "http" | "https" | "tcp";
  /** Peers in these ranges must begin with a PROXY protocol header. */
  proxyProtocolFrom: string[];
  /** `authorities` is PEM text. */
  clientAuth?: { authorities: string; required: boolean } | undefined;
}

export interface Http3Settings extends BindAddress {
  advertisedPort: number | undefined;
}

export interface TlsSettings {
  minVersion: "TLSv1.2" | "TLSv1.3";
  ciphers: string;
}

export interface TraceSettings {
  endpoint: string;
  /** The share of new traces to record, from 0 to 1. */
  ratio: number;
}

/** Sizes are bytes and durations are milliseconds. */
export interface Limits {
  maxHeaderSize: number;
  headerTimeout: number;
  keepAliveTimeout: number;
  maxConnections: number;
  maxStreams: number;
}

export interface ProxySettings {
  socket: string;
  listeners: ListenerSettings[];
  /** For listeners that the table opens. */
  bindHost: string | undefined;
  http3: Http3Settings | undefined;
  /** The files of their modules. */
  plugins: string[];
  adminToken: string | undefined;
  admin: BindAddress;
  workers: number;
  engine: "tuned" | "node";
  trustedProxies: string[];
  limits: Limits;
  tls: TlsSettings;
  allowLocalBackends: boolean;
  redis: string | undefined;
  traces: TraceSettings | undefined;
  shutdownDelay: number;
  drainTimeout: number;
  accessLog: boolean;
  logLevel: LogLevel;
}
