// Flags that both processes take.

import { resolve } from "node:path";
import type { ListenerSettings } from "../proxy/settings.ts";
import { defaulted, optional, repeated, toggle, UsageError, type Values } from "./flag.ts";
import { bindAddressOrOff, listener, oneOf, secretToken, text } from "./parsers.ts";

export const listenerFlags = {
  http: defaulted("addr", bindAddressOrOff, ":8080", 'host:port of the listener "http", or off'),
  https: defaulted("addr", bindAddressOrOff, ":8443", 'host:port of the listener "https", or off'),
  listener: repeated(
    "name=protocol://addr",
    listener,
    "a further http, https or tcp listener, which Routes select by name",
  ),
};

export const guardFlags = {
  allowLocalBackends: toggle("let rules reach loopback, link-local and metadata addresses; always so with --dir"),
};

export const pluginFlags = {
  plugin: repeated("file", (file) => resolve(text(file)), "a module with filters or match predicates for Routes"),
};

export const editFlags = {
  adminToken: optional(
    "token",
    secretToken,
    "with --dir, lets the admin port put and delete objects for this bearer token; prefer the variable",
  ),
};

export const logFlags = {
  logLevel: defaulted("level", oneOf("debug", "info", "warn", "error"), "info", "debug, info, warn or error"),
};

export const outputFlags = { output: defaulted("format", oneOf("text", "json"), "text", "text or json") };

export const socketFlags = {
  socket: optional("path", text, "the Unix socket between the controller and the data plane"),
};

export function socketOf({ socket }: Values<typeof socketFlags>): string {
  if (socket === undefined) throw new UsageError("--socket is required");
  return socket;
}

export function listenersOf({
  http,
  https,
  listener,
}: Values<typeof listenerFlags>): Omit<ListenerSettings, "proxyProtocolFrom">[] {
  const listeners = [
    ...(http ? [{ name: "http", protocol: "http", ...http } as const] : []),
    ...(https ? [{ name: "https", protocol: "https", ...https } as const] : []),
    ...listener,
  ];
  const twice = listeners.find(({ name }, index) => listeners.findIndex((other) => other.name === name) < index);
  if (twice) throw new UsageError(`--listener: two listeners are named ${twice.name}`);
  return listeners;
}
