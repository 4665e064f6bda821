import type { Socket } from "node:net";
import { createServer, type Server, type TLSSocket } from "node:tls";
import type { Sensitive } from "../../table/sensitive.ts";

/** A context holds its parsed chain and key, so only the recently used are kept. */
const MAX_CONTEXTS = 1000;

/** Runs TLS handshakes, building each certificate's context on its first use. */
export class TlsTerminator {
  readonly #ticketKeys: Buffer;
  /** Least recently used first. */
  readonly #servers = new Map<Sensitive, Server>();
  readonly #waiting = new WeakMap<Socket, (secured: TLSSocket) => void>();

  /** Workers that share `ticketKeys` resume each other's sessions. */
  constructor(ticketKeys: Buffer) {
    this.#ticketKeys = ticketKeys;
  }

  /** Calls `onSecure` if the handshake succeeds; otherwise the socket is closed. */
  terminate(socket: Socket, keyPair: Sensitive, onSecure: (secured: TLSSocket) => void): void {
    const server = this.#servers.get(keyPair) ?? this.#createServer(keyPair);
    this.#servers.delete(keyPair);
    this.#servers.set(keyPair, server);
    if (this.#servers.size > MAX_CONTEXTS) this.#servers.delete(this.#servers.keys().next().value as Sensitive);
    this.#waiting.set(socket, onSecure);
    server.emit("connection", socket);
  }

  #createServer(keyPair: Sensitive): Server {
    const pem = keyPair.reveal();
    const options = {
      cert: pem,
      key: pem,
      ticketKeys: this.#ticketKeys,
      ALPNProtocols: ["h2", "http/1.1", "http/1.0"],
    };
    return createServer(options, (secured) => {
      const { _parent: socket } = secured as TLSSocket & { _parent: Socket };
      secured.disableRenegotiation();
      this.#waiting.get(socket)?.(secured);
      this.#waiting.delete(socket);
    }).on("tlsClientError", (_, secured) => secured.destroy());
  }
}
