import type { Socket } from "node:net";
import type { ClientConnection, ExchangeHandler } from "../exchange.ts";
import type { Limits } from "../settings.ts";

/** A client's connection once TLS and the PROXY protocol are out of the way. */
export interface AcceptedConnection extends ClientConnection {
  readonly socket: Socket;
  /** Ends the connection with a TCP reset. */
  reset(): void;
}

export interface ServerContext {
  readonly limits: Limits;
  readonly handle: ExchangeHandler;
  /** A connection was refused or cut before it had a request to put that on. */
  readonly onRefusal: (reason: string) => void;
}

/** Turns the connections of one HTTP version into exchanges. */
export interface ProtocolServer {
  serve(connection: AcceptedConnection): void;
  /** Asks clients to go elsewhere, and closes each connection when its requests are done. */
  drain(): void;
}

/** A busy client gets this long to send one more request and be told to close, which races with nothing. */
export const IDLE_GRACE = 1_000;
