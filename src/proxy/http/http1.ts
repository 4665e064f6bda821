import { STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { Reply } from "../reply.ts";
import { firstHeader, type HeaderList, headerValues } from "./headers.ts";

export function fieldLines(headers: HeaderList): string {
  let lines = "";
  for (let index = 0; index < headers.length; index += 2) lines += `${headers[index]}: ${headers[index + 1]}\r\n`;
  return lines;
}

export function responseHead(status: number, headers: HeaderList): string {
  return `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}\r\n${fieldLines(headers)}\r\n`;
}

export const expectsContinue = (headers: HeaderList): boolean =>
  firstHeader(headers, "expect")?.toLowerCase() === "100-continue";

export function grantUpgrade(socket: Socket, protocol: string | undefined, headers: HeaderList): Socket {
  const head =
    protocol === undefined
      ? responseHead(200, headers)
      : responseHead(101, ["Connection", "Upgrade", "Upgrade", protocol, ...headers]);
  socket.write(head, "latin1");
  return socket;
}

export function breakOffResponse(connection: { socket: Socket; reset(): void }, httpVersion: string): void {
  // An HTTP/1.0 body may end with its connection, so a plain close would look like its end.
  if (httpVersion === "1.0") connection.reset();
  else connection.socket.destroy();
}

const REFUSAL_LINGER = 1_000;

/** Answers on a connection that cannot be read as HTTP any further. */
export function refuseConnection(socket: Socket, { status, headers, body }: Reply): void {
  const head = responseHead(status, [...headers, "Content-Length", String(body.length), "Connection", "close"]);
  socket.write(head + body.toString("latin1"), "latin1");
  // Closing at once, with input unread, would send a reset that can overtake the reply (RFC 9112 §9.6).
  socket.end().resume();
  setTimeout(() => socket.destroy(), REFUSAL_LINGER).unref();
}

const ABSOLUTE_FORM = /^https?:\/\/([^/?#]*)(.*)$/is;
/** Fails every check of an authority. */
const INVALID_AUTHORITY = "?";

/** The authority and origin-form target of an HTTP/1 request (RFC 9112 §3.2). */
export function splitTarget(target: string, headers: HeaderList, version: string): [authority: string, target: string] {
  const hosts = headerValues(headers, "host");
  if (hosts.length > 1 || (hosts.length === 0 && version !== "1.0")) return [INVALID_AUTHORITY, target];
  const absolute = target.startsWith("/") ? null : ABSOLUTE_FORM.exec(target);
  if (!absolute) return [hosts[0] ?? "", target];
  const [, authority = "", rest = ""] = absolute;
  return [authority, rest.startsWith("/") ? rest : `/${rest}`];
}

/**
 * Whether an `Upgrade` may be offered to the backend. An h2c tunnel would carry requests past
 * every rule, and RFC 9110 §7.8 lets a server ignore any offer.
 */
export function isForwardableUpgrade(protocols: string): boolean {
  return !/(?:^|,)\s*(?:h2c?|http|tls)\s*(?:$|[,/])/i.test(protocols);
}
