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
  admin: BindAddress;
  workers: number;
  trustedProxies: string[];
  limits: Limits;
  shutdownDelay: number;
  drainTimeout: number;
  accessLog: boolean;
  logLevel: LogLevel;
}
