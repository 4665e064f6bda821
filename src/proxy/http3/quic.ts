// All that Lintel uses of the QUIC package. It is an optional peer, so its own types are not there to compile against.
// Two of these members are private to it, which is why package.json pins its version.
import type { EventEmitter } from "node:events";
import { createServer } from "node:net";
import type { Duplex } from "node:stream";

export const PACKAGE = "@currentspace/http3";

export interface QuicSession extends EventEmitter {
  readonly remoteAddress: string;
  readonly serverName: string;
  readonly _connHandle: number;
}

export interface QuicStream extends Duplex {
  /** Nothing else says which session it belongs to. */
  readonly _connHandle: number;
  respond(headers: Record<string, string | string[]>): void;
  sendTrailers(trailers: Record<string, string[]>): void;
  close(code: number): void;
}

export interface QuicServer extends EventEmitter {
  listen(port: number, host?: string): this;
  close(): Promise<void>;
}

export async function createQuicServer(options: object): Promise<QuicServer> {
  const { createSecureServer } = (await import(PACKAGE)) as { createSecureServer(options: object): QuicServer };
  // It would also take the TCP port, and serve HTTP/2 there past every limit of ours.
  const idle = Object.assign(createServer(), { listen: (_port: number, _host: string, done: () => void) => done() });
  return Object.assign(createSecureServer(options), { _createH2Server: () => idle });
}
