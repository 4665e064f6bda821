import type { Socket } from "node:net";
import { type Duplex, Readable } from "node:stream";
import { Client, type Dispatcher } from "undici";
import type { HeaderList } from "../http/headers.ts";
import { hasNoBody } from "../http/message.ts";
import { connect } from "./connect.ts";
import {
  type BackendCall,
  BackendError,
  type BackendObserver,
  type BackendRequest,
  type Peer,
  type PeerTls,
  type Transport,
} from "./transport.ts";
import { addTrailers, ContinueMask, MASKED_CONTINUE } from "./undici-gaps.ts";

// Our connector picks the address. A fixed name also stops undici from reconnecting whenever Host changes.
const PLACEHOLDER_NAME = "endpoint";
const CANCELLED = new Error("cancelled");
const INVALID_RESPONSE = /^(?:HPE_|UND_ERR_HEADERS_OVERFLOW)/;

/** HTTP/1.1 through undici, with one Client per connection so that each call knows its socket's history. */
export class UndiciTransport implements Transport {
  readonly #open: () => Connection;
  readonly #idle: Connection[] = [];
  #busy = 0;
  #closed = false;

  constructor(peer: Peer, tls: PeerTls | undefined, maxHeaderSize: number) {
    this.#open = () => {
      const connection = new Connection(peer, tls, maxHeaderSize);
      connection.client.on("disconnect", () => this.#forget(connection));
      return connection;
    };
  }

  get inUse(): boolean {
    return this.#busy + this.#idle.length > 0;
  }

  send(request: BackendRequest, observer: BackendObserver): BackendCall {
    this.#busy++;
    return new Call(this.#idle.pop() ?? this.#open(), request, observer, this.#release);
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#idle.splice(0)) void connection.client.close();
  }

  readonly #release = (connection: Connection, reusable: boolean): void => {
    this.#busy--;
    if (reusable && !this.#closed) this.#idle.push(connection);
    else queueMicrotask(() => connection.destroy());
  };

  #forget(connection: Connection): void {
    const index = this.#idle.indexOf(connection);
    if (index !== -1) this.#idle.splice(index, 1);
  }
}

class Connection {
  readonly client: Client;
  socket: Socket | undefined;
  mask: ContinueMask | undefined;
  requestsSent = 0;
  connectTimeout = 0;

  constructor(peer: Peer, tls: PeerTls | undefined, maxHeaderSize: number) {
    this.client = new Client(`http://${PLACEHOLDER_NAME}`, {
      maxHeaderSize,
      allowH2: false,
      // The caller measures idleness itself, more finely than undici's half-second timers.
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: (_, done) => {
        const socket = connect(peer, { timeout: this.connectTimeout, tls }, (error) =>
          error ? done(error, null) : done(null, socket),
        );
        this.socket = socket;
        this.mask = new ContinueMask(socket);
        this.requestsSent = 0;
      },
    });
  }

  destroy(): void {
    void this.client.destroy();
    this.socket?.destroy();
  }
}

class Call implements BackendCall, Dispatcher.DispatchHandler {
  readonly #connection: Connection;
  readonly #method: string;
  readonly #observer: BackendObserver;
  readonly #release: (connection: Connection, reusable: boolean) => void;
  readonly #body: Readable | undefined;
  #controller: Dispatcher.DispatchController | undefined;
  #removeTrailers: (() => void) | undefined;
  #answered = false;
  #settled = false;

  constructor(
    connection: Connection,
    request: BackendRequest,
    observer: BackendObserver,
    release: (connection: Connection, reusable: boolean) => void,
  ) {
    const { method, target: path, bodyLength, upgrade = null } = request;
    this.#connection = connection;
    this.#method = method;
    this.#observer = observer;
    this.#release = release;
    const headers = ["host", request.authority, ...request.headers];
    if (bodyLength) headers.push("content-length", String(bodyLength));
    if (bodyLength !== 0) this.#body = new Readable({ read: () => this.#onBodyWanted() }).on("error", () => {});
    connection.connectTimeout = request.connectTimeout;
    const options = {
      method,
      path,
      headers,
      upgrade,
      body: this.#body ?? null,
      reset: false,
      servername: PLACEHOLDER_NAME,
    };
    connection.client.dispatch(options, this);
  }

  write(chunk: Buffer): boolean {
    return this.#body?.push(chunk) ?? true;
  }

  end(trailers?: HeaderList): void {
    if (trailers && this.#connection.socket) this.#removeTrailers = addTrailers(this.#connection.socket, trailers);
    this.#body?.push(null);
  }

  resume(): void {
    this.#controller?.resume();
  }

  cancel(): void {
    if (this.#settle(false)) this.#controller?.abort(CANCELLED);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    if (this.#settled) return controller.abort(CANCELLED);
    this.#controller = controller;
    this.#connection.requestsSent++;
    this.#connection.mask?.expectResponse();
    this.#observer.onConnected(this);
  }

  onResponseStarted(): void {
    this.#answered = true;
  }

  onResponseStart(controller: Dispatcher.DispatchController, status: number, _: unknown, statusText?: string): void {
    const headers = headerList(controller.rawHeaders);
    if (status < 200) this.#observer.onInformation(status === MASKED_CONTINUE ? 100 : status, headers);
    else this.#observer.onResponse({ status, statusText, headers, bodiless: hasNoBody(this.#method, status) });
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (chunk.length > 0 && !this.#observer.onData(chunk)) controller.pause();
  }

  onResponseEnd(controller: Dispatcher.DispatchController): void {
    // undici would hold the next request back until this one's body has ended, which it now never will.
    const sent = this.#body?.readableEnded ?? true;
    if (this.#settle(sent)) this.#observer.onEnd(headerList(controller.rawTrailers));
  }

  onRequestUpgrade(
    controller: Dispatcher.DispatchController,
    _status: number,
    _headers: unknown,
    socket: Duplex,
  ): void {
    this.#connection.socket = undefined;
    this.#settle(false);
    this.#observer.onUpgrade(headerList(controller.rawHeaders), socket);
  }

  onResponseError(_: unknown, error: Error): void {
    // undici can fail a request inside dispatch, before the caller holds this call.
    queueMicrotask(() => {
      if (this.#settle(false)) this.#observer.onError(this.#classify(error));
    });
  }

  #onBodyWanted(): void {
    if (this.#controller && !this.#settled) this.#observer.onDrain();
  }

  #classify(error: Error & { code?: string }): BackendError {
    if (error instanceof BackendError) return error;
    const invalid = error.name === "HTTPParserError" || INVALID_RESPONSE.test(error.code ?? "");
    return new BackendError(invalid ? "badResponse" : "connectionLost", error.message, {
      unprocessed: this.#controller === undefined,
      stale: this.#connection.requestsSent > 1 && !this.#answered,
    });
  }

  #settle(reusable: boolean): boolean {
    if (this.#settled) return false;
    this.#settled = true;
    this.#removeTrailers?.();
    this.#release(this.#connection, reusable);
    return true;
  }
}

function headerList(raw: unknown): HeaderList {
  return Array.isArray(raw) ? raw.map((field: Buffer) => field.toString("latin1")) : [];
}
