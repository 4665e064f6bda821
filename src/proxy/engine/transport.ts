import type { BackendCall, BackendObserver, BackendRequest, Peer, PeerTls, Transport } from "../upstream/transport.ts";
import { BackendSide } from "./backend-side.ts";

/** HTTP/1.1 to one endpoint on plain sockets. The connection that was used last goes first, so that spare ones idle out. */
export class TunedTransport implements Transport {
  readonly peer: Peer;
  readonly tls: PeerTls | undefined;
  readonly maxHeaderSize: number;
  readonly #open = new Set<BackendSide>();
  readonly #idle: BackendSide[] = [];
  #closed = false;

  constructor(peer: Peer, tls: PeerTls | undefined, maxHeaderSize: number) {
    this.peer = peer;
    this.tls = tls;
    this.maxHeaderSize = maxHeaderSize;
  }

  get inUse(): boolean {
    return this.#open.size > 0;
  }

  send(request: BackendRequest, observer: BackendObserver): BackendCall {
    let connection = this.#idle.pop();
    if (!connection) {
      connection = new BackendSide(this, request.connectTimeout);
      this.#open.add(connection);
    }
    return connection.send(request, observer);
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  /** Returns whether the connection was taken back for reuse. */
  keep(connection: BackendSide): boolean {
    return !this.#closed && this.#idle.push(connection) > 0;
  }

  forget(connection: BackendSide): void {
    const index = this.#open.delete(connection) ? this.#idle.indexOf(connection) : -1;
    if (index !== -1) this.#idle.splice(index, 1);
  }
}
