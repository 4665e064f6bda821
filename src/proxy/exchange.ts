import type { Duplex } from "node:stream";
import type { AddressSet } from "../network/addresses.ts";
import type { HeaderList } from "./http/headers.ts";
import type { RequestBody, ResponseSink } from "./http/message.ts";
import type { ClientIdentity } from "./tls/client-identity.ts";

export interface ClientConnection {
  readonly listener: string;
  /** The socket's peer, or the source that a trusted PROXY protocol header named. */
  readonly address: string;
  /** Present if that peer is a proxy whose forwarding headers count. */
  readonly trust: ForwardingTrust | undefined;
  /** A balancer in front has taken TLS off. */
  readonly offloaded: boolean;
  readonly localPort: number;
  /** Present when the connection is encrypted. */
  readonly tls: ClientTls | undefined;
}

export interface ForwardingTrust {
  readonly proxies: AddressSet;
  readonly addressHeader: string;
  /** Their word on the scheme, host and port does not count. */
  readonly addressOnly: boolean;
}

export interface ClientTls {
  readonly serverName: string | undefined;
  /** Present if the handshake asked for a certificate. */
  readonly client: ClientIdentity | undefined;
}

export interface ExchangeObserver {
  /** The client can take more of the response. */
  onDrain(): void;
  /** Called once, when the response is out, the tunnel has closed or the client has gone. */
  onClose(): void;
}

/**
 * A client's request and the way back to that client, whatever the protocol.
 * Requests look as they do in HTTP/1.1: an HTTP/2 WebSocket is a GET with `upgrade` set.
 */
export interface Exchange extends ResponseSink {
  readonly connection: ClientConnection;
  readonly httpVersion: string;
  readonly method: string;
  /** The path and query, as sent. */
  readonly target: string;
  /** Empty when an HTTP/1.0 client sent none. */
  readonly authority: string;
  readonly headers: HeaderList;
  readonly body: RequestBody | undefined;
  /** The protocol that the client asks to switch to. */
  readonly upgrade: string | undefined;
  /** All that was written has left the process. */
  readonly flushed?: boolean;

  observe(observer: ExchangeObserver): void;
  /** Sends a 1xx response, if the client's protocol has them. */
  inform(status: number, headers: HeaderList): void;
  /** Grants the upgrade, or with no protocol a CONNECT, in place of `start`, and gives the client's byte stream. */
  switchProtocols(protocol: string | undefined, headers: HeaderList): Duplex;
}

export type ExchangeHandler = (exchange: Exchange) => void;
