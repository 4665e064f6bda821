// Dynamic updates (RFC 2136) signed with TSIG (RFC 8945). Node's resolver only asks questions.
import { createHmac, randomBytes } from "node:crypto";
import { lookup, Resolver } from "node:dns/promises";
import { connect } from "node:net";
import { hostAndPort } from "../../network/addresses.ts";
import type { Rfc2136Settings } from "../settings.ts";
import type { DnsSolver } from "./solver.ts";

const TYPE = { SOA: 6, TXT: 16, TSIG: 250 };
const CLASS = { IN: 1, NONE: 254, ANY: 255 };
const UPDATE_OPCODE = 5 << 11;
const RECORD_TTL = 30;
const ALLOWED_SKEW = 300;
const TIMEOUT = 10_000;
const RESPONSE_CODES: Record<number, string> = {
  2: "SERVFAIL",
  4: "NOTIMP",
  5: "REFUSED",
  9: "NOTAUTH; check the TSIG key",
  10: "NOTZONE",
};

const words = (...values: number[]): Buffer => Buffer.from(values.flatMap((value) => [value >> 8, value & 0xff]));
const counted = (text: string): Buffer => Buffer.from([text.length, ...Buffer.from(text)]);
const encodeName = (name: string): Buffer =>
  Buffer.concat([...name.toLowerCase().split(".").filter(Boolean), ""].map(counted));

function record(name: string, type: number, recordClass: number, ttl: number, data: Buffer): Buffer {
  return Buffer.concat([encodeName(name), words(type, recordClass, 0, ttl, data.length), data]);
}

function signedUpdate(zone: string, change: Buffer, { keyName, secret, algorithm }: Rfc2136Settings): Buffer {
  const id = randomBytes(2).readUInt16BE();
  const message = (additional: number): Buffer =>
    Buffer.concat([words(id, UPDATE_OPCODE, 1, 0, 1, additional), encodeName(zone), words(TYPE.SOA, CLASS.IN), change]);
  const now = Math.floor(Date.now() / 1000);
  const timing = Buffer.concat([encodeName(algorithm), words(0, now >>> 16, now & 0xffff, ALLOWED_SKEW)]);
  const noError = words(0, 0);
  const mac = createHmac(algorithm.replace("hmac-", ""), Buffer.from(secret, "base64"))
    .update(Buffer.concat([message(0), encodeName(keyName), words(CLASS.ANY, 0, 0), timing, noError]))
    .digest();
  const signature = Buffer.concat([timing, words(mac.length), mac, words(id), noError]);
  return Buffer.concat([message(1), record(keyName, TYPE.TSIG, CLASS.ANY, 0, signature)]);
}

async function zoneOf(name: string, server: string): Promise<string> {
  const resolver = new Resolver({ timeout: TIMEOUT, tries: 1 });
  resolver.setServers([server]);
  for (let zone = name; zone !== ""; zone = zone.replace(/^[^.]*\.?/, "")) {
    if (await resolver.resolveSoa(zone).catch(() => undefined)) return zone;
  }
  throw new Error(`the DNS server ${server} has no zone for ${name}`);
}

/** Gives the response's code. */
async function exchange(host: string, port: number, message: Buffer): Promise<number> {
  const socket = connect({ host, port, signal: AbortSignal.timeout(TIMEOUT) });
  socket.write(Buffer.concat([words(message.length), message]));
  let response = Buffer.alloc(0);
  for await (const chunk of socket) {
    response = Buffer.concat([response, chunk]);
    if (response.length >= 6) return response.readUInt16BE(4) & 0xf;
  }
  throw new Error("the DNS server closed the connection");
}

export function rfc2136Solver(settings: Rfc2136Settings): DnsSolver {
  const update =
    (recordClass: number, ttl: number) =>
    async (name: string, value: string): Promise<void> => {
      const { host, port } = settings.server;
      const { address } = await lookup(host);
      const zone = await zoneOf(name, hostAndPort(address, port));
      const code = await exchange(
        address,
        port,
        signedUpdate(zone, record(name, TYPE.TXT, recordClass, ttl, counted(value)), settings),
      );
      if (code !== 0)
        throw new Error(`the DNS server refused to update ${name}: ${RESPONSE_CODES[code] ?? `code ${code}`}`);
    };
  // Class NONE deletes this one value, and leaves those of other orders (RFC 2136 §2.5.4).
  return { present: update(CLASS.IN, RECORD_TTL), cleanUp: update(CLASS.NONE, 0) };
}
