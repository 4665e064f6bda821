import type { Socket } from "node:net";
import { isIP, SocketAddress } from "node:net";
import { unmapped } from "../../network/addresses.ts";
import { beginsWith, type Reader } from "./peek.ts";

/** No source means that the proxy speaks for itself, as in its health checks. The port is the destination's. */
export type ProxyHeader = { source?: string; port?: number } | "invalid";

const V1_SIGNATURE = Buffer.from("PROXY ");
const V1_MAX_LENGTH = 107;
const V1_LINE = /^PROXY (?:UNKNOWN.*|TCP([46]) ([\da-fA-F.:]+) ([\da-fA-F.:]+) (\d{1,5}) (\d{1,5}))$/;

const V2_SIGNATURE = Buffer.from("\r\n\r\n\0\r\nQUIT\n");
const V2_FIXED_LENGTH = 16;
const V2_LOCAL = 0x20;
const V2_PROXY = 0x21;
const V2_TCP4 = 0x11;
const V2_TCP6 = 0x21;

const INVALID = { value: "invalid", consumed: 0 } as const;

/** Reads a PROXY protocol header of version 1 or 2. */
export const readProxyHeader: Reader<ProxyHeader> = (bytes) => {
  const [v1, v2] = [beginsWith(bytes, V1_SIGNATURE), beginsWith(bytes, V2_SIGNATURE)];
  if (v1) return readText(bytes);
  if (v2) return readBinary(bytes);
  return v1 === false && v2 === false ? INVALID : undefined;
};

const readText: Reader<ProxyHeader> = (bytes) => {
  const end = bytes.subarray(0, V1_MAX_LENGTH).indexOf("\r\n");
  if (end === -1) return bytes.length >= V1_MAX_LENGTH ? INVALID : undefined;
  const fields = V1_LINE.exec(bytes.toString("latin1", 0, end));
  if (!fields) return INVALID;
  const [, family, source = "", destination = "", ...ports] = fields;
  if (family === undefined) return { value: {}, consumed: end + 2 };
  const valid =
    [source, destination].every((address) => isIP(address) === Number(family)) &&
    ports.every((port) => Number(port) <= 0xffff);
  return valid
    ? { value: { source: unmapped(source.toLowerCase()), port: Number(ports[1]) }, consumed: end + 2 }
    : INVALID;
};

const readBinary: Reader<ProxyHeader> = (bytes) => {
  if (bytes.length < V2_FIXED_LENGTH) return undefined;
  const [command, family] = bytes.subarray(12);
  if (command !== V2_LOCAL && command !== V2_PROXY) return INVALID;
  const consumed = V2_FIXED_LENGTH + bytes.readUInt16BE(14);
  if (bytes.length < consumed) return undefined;
  const block = bytes.subarray(V2_FIXED_LENGTH, consumed);
  if (command === V2_LOCAL || (family !== V2_TCP4 && family !== V2_TCP6)) return { value: {}, consumed };
  if (block.length < (family === V2_TCP4 ? 12 : 36)) return INVALID;
  const source = family === V2_TCP4 ? block.subarray(0, 4).join(".") : ipv6(block);
  return { value: { source, port: block.readUInt16BE(family === V2_TCP4 ? 10 : 34) }, consumed };
};

function ipv6(block: Buffer): string {
  const groups = Array.from({ length: 8 }, (_, group) => block.readUInt16BE(2 * group).toString(16));
  return unmapped(new SocketAddress({ address: groups.join(":"), family: "ipv6" }).address);
}

/** The version 1 header that tells a backend who is at the other end of `client`. */
export function proxyHeaderFor(client: Socket, source: string): string {
  const local = unmapped(client.localAddress ?? "");
  const destination = isIP(local) === isIP(source) ? local : isIP(source) === 4 ? "0.0.0.0" : "::";
  return `PROXY TCP${isIP(source)} ${source} ${destination} ${client.remotePort ?? 0} ${client.localPort ?? 0}\r\n`;
}
