import { constants, hash } from "node:crypto";
import type { Socket } from "node:net";
import { createServer, type Server, type TLSSocket, type TlsOptions } from "node:tls";
import { Recent } from "../../network/recent.ts";
import type { TlsPolicy } from "../../table/extensions.ts";
import type { Sensitive } from "../../table/sensitive.ts";
import type { Logger } from "../../telemetry/log.ts";
import type { Outbound } from "../outbound.ts";
import type { TlsSettings } from "../settings.ts";
import { createStapler } from "./stapler.ts";

export const ACME_PROTOCOL = "acme-tls/1";
const HTTP_PROTOCOLS = ["h2", "http/1.1", "http/1.0"];
/** A context holds its parsed chain and key, so only the recently used are kept. */
const MAX_CONTEXTS = 1000;

export interface Handshake {
  /** Differs whenever the rest does. */
  key: string;
  keyPair: Sensitive;
  /** Ask for a client certificate, and check it against these. */
  authorities?: Sensitive | undefined;
  /** It answers TLS-ALPN-01, and carries no HTTP. */
  isChallenge?: boolean;
  policy?: TlsPolicy;
}

/** Runs TLS handshakes, building each certificate's context on its first use. */
export class Terminator {
  /** Workers that share these resume each other's sessions. */
  ticketKeys: Buffer | undefined;
  readonly #settings: TlsSettings;
  readonly #outbound: Outbound;
  readonly #log: Logger;
  readonly #contexts = new Recent<{ server: Server; ticketKeys?: Buffer | undefined }>(MAX_CONTEXTS);
  readonly #waiting = new WeakMap<Socket, (secured: TLSSocket) => void>();

  constructor(settings: TlsSettings, outbound: Outbound, log: Logger) {
    this.#settings = settings;
    this.#outbound = outbound;
    this.#log = log;
  }

  /** Calls `onSecure` if the handshake succeeds; otherwise the socket is closed. */
  terminate(socket: Socket, handshake: Handshake, onSecure: (secured: TLSSocket) => void): void {
    const context = this.#contexts.obtain(handshake.key, () => ({ server: this.#createServer(handshake) }));
    if (this.ticketKeys && context.ticketKeys !== this.ticketKeys) context.server.setTicketKeys(this.ticketKeys);
    context.ticketKeys = this.ticketKeys;
    this.#waiting.set(socket, onSecure);
    context.server.emit("connection", socket);
  }

  #createServer({ key, keyPair, authorities, isChallenge, policy }: Handshake): Server {
    const pem = keyPair.reveal();
    const options: TlsOptions = {
      ...this.#settings,
      ...policy,
      // A flag that asks for TLS 1.3 is not undone from the table.
      ...(this.#settings.minVersion === "TLSv1.3" && { minVersion: "TLSv1.3", maxVersion: "TLSv1.3" }),
      cert: pem,
      key: pem,
      ALPNProtocols: isChallenge ? [ACME_PROTOCOL] : HTTP_PROTOCOLS,
      // A session resumes only where it began.
      sessionIdContext: hash("sha256", key).slice(0, 32),
      // A bad certificate is refused in HTTP, where the client can read why. Each connection proves its own.
      ...(authorities && {
        ca: authorities.reveal(),
        requestCert: true,
        rejectUnauthorized: false,
        secureOptions: constants.SSL_OP_NO_TICKET,
      }),
    };
    const server = createServer(options, (secured) => {
      const { _parent: socket } = secured as TLSSocket & { _parent: Socket };
      secured.disableRenegotiation();
      this.#waiting.get(socket)?.(secured);
      this.#waiting.delete(socket);
    }).on("tlsClientError", (_, secured) => secured.destroy());
    const staple = createStapler(pem, this.#outbound, this.#log);
    if (staple)
      server.on(
        "OCSPRequest",
        (_leaf, _issuer, done) => void staple().then((response) => done(null, response ?? null)),
      );
    return server;
  }
}
