import type { Socket } from "node:net";
import { Countdown, Countdowns, type Timed } from "../../network/countdown.ts";
import { firstHeader, type HeaderList } from "../http/headers.ts";
import { fieldLines } from "../http/http1.ts";
import { hasNoBody } from "../http/message.ts";
import { PiecePacker } from "../piece-packer.ts";
import { connect } from "../upstream/connect.ts";
import {
  type BackendCall,
  BackendError,
  type BackendObserver,
  type BackendRequest,
  type Failure,
} from "../upstream/transport.ts";
import { CHUNKED, hasOption, isPersistent, ParseError, parseStatusHead, type StatusHead } from "./head.ts";
import { copyOf, ReadBuffer } from "./read-buffer.ts";
import { type MessageEvents, MessageReader } from "./reader.ts";
import type { TunedTransport } from "./transport.ts";
import { MessageWriter } from "./writer.ts";

/** Under the five seconds after which Node's and Apache's servers close, so that we close first. */
const IDLE_TIMEOUT = 4_000;
const IDLE_MARGIN = 1_000;
const IDLE_COUNTDOWNS = new Countdowns(500);
const EXPECTS_BODY = new Set(["POST", "PUT", "PATCH"]);

/** One connection to an endpoint, which carries one call at a time. */
export class BackendSide implements MessageEvents, Timed {
  readonly socket: Socket;
  readonly writer: MessageWriter;
  call: Call | undefined;
  readonly #transport: TunedTransport;
  readonly #reader: MessageReader;
  readonly #buffer = new ReadBuffer();
  readonly #packer = new PiecePacker();
  readonly #idle = new Countdown(IDLE_COUNTDOWNS, this);
  #idleTimeout: number | undefined;
  #served = false;
  #answered = false;
  #persistent = false;
  #interim = false;
  #paused = false;
  #switched: HeaderList | undefined;
  #connected = false;

  constructor(transport: TunedTransport, connectTimeout: number) {
    const { peer, tls, maxHeaderSize } = transport;
    this.#transport = transport;
    this.#reader = new MessageReader(this, maxHeaderSize);
    const onread = {
      buffer: (): Buffer => this.#buffer.bytes,
      callback: (length: number): boolean => this.#onRead(length),
    };
    this.socket = connect(peer, { timeout: connectTimeout, tls, onread }, (error) =>
      error ? this.#fail(error) : this.#onConnected(),
    );
    this.writer = new MessageWriter(this.socket);
  }

  send(request: BackendRequest, observer: BackendObserver): BackendCall {
    const call = new Call(this, request, observer);
    this.call = call;
    this.#answered = false;
    this.#idle.stop();
    if (this.#connected) this.#writeHead(call);
    return call;
  }

  #onConnected(): void {
    this.#connected = true;
    this.socket
      .on("drain", () => this.call?.observer.onDrain())
      .on("error", (error) => this.#lose("connectionLost", error.message))
      .on("end", () => this.#onEnd());
    if (this.call) this.#writeHead(this.call);
  }

  #writeHead(call: Call): void {
    const { method, target, authority, headers, bodyLength, upgrade } = call.request;
    let head = `${method} ${target} HTTP/1.1\r\nHost: ${authority}\r\n${fieldLines(headers)}`;
    if (upgrade !== undefined) head += `Connection: Upgrade\r\nUpgrade: ${upgrade}\r\n`;
    else if (bodyLength === undefined) head += "Transfer-Encoding: chunked\r\n";
    else if (bodyLength > 0 || EXPECTS_BODY.has(method)) head += `Content-Length: ${bodyLength}\r\n`;
    this.writer.start(head, bodyLength ?? CHUNKED);
    call.observer.onConnected(call);
  }

  /** Returning false stops the reading. */
  #onRead(length: number): boolean {
    const { bytes } = this.#buffer;
    if (this.#switched) return this.socket.push(this.#packer.pack(copyOf(bytes, 0, length)));
    const { call } = this;
    let offset = 0;
    this.#answered = true;
    try {
      while (offset < length && call && !call.complete && this.call === call && !this.#switched)
        offset = this.#reader.read(bytes, offset, length);
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      this.#lose("badResponse", error.message);
    }
    if (call && this.#switched) this.#handOver(call, this.#switched, copyOf(bytes, offset, length));
    // Bytes that nobody asked for would be taken for the next response.
    else if (call?.complete) this.#finish(call, offset === length);
    else if (!call) this.close();
    this.#buffer.advance(call && this.call === call ? length : 0);
    return !this.#paused;
  }

  onHead(text: string): number {
    const head = parseStatusHead(text);
    const { status, statusText, headers } = head;
    const { request, observer } = this.call as Call;
    this.#interim = status < 200;
    if (status === 101) {
      if (request.upgrade === undefined || !hasOption(head.connection, "upgrade"))
        throw new ParseError("it switched protocols unasked");
      this.#switched = headers;
    } else if (this.#interim) {
      observer.onInformation(status, headers);
    }
    if (this.#interim) return 0;

    const bodiless = hasNoBody(request.method, status);
    // A 204 that states a body may go on to send one. A refused upgrade leaves the connection's state in doubt.
    this.#persistent =
      isPersistent(head) &&
      request.upgrade === undefined &&
      !(status === 204 && (head.framing > 0 || head.framing === CHUNKED));
    this.#idleTimeout ??= idleTimeoutOf(head);
    observer.onResponse({ status, statusText, headers, bodiless: bodiless || head.framing === 0 });
    return bodiless ? 0 : head.framing;
  }

  onBody(_bytes: Buffer, start: number, end: number): void {
    const observer = this.call?.observer;
    if (observer?.onData(this.#buffer.piece(start, end)) === false) this.#paused = true;
    this.#buffer.setHeld(!observer?.flushed);
  }

  onMessageEnd(trailers: HeaderList | undefined): void {
    if (this.#interim || !this.call) return;
    this.call.complete = true;
    this.call.trailers = trailers;
  }

  resume(): void {
    if (this.call?.observer.flushed) this.#buffer.setHeld(false);
    if (this.#paused) this.socket.resume();
    this.#paused = false;
  }

  onTimeout(): void {
    this.close();
  }

  close(): void {
    this.call = undefined;
    this.#idle.stop();
    this.socket.destroy();
    this.#transport.forget(this);
  }

  #finish(call: Call, clean: boolean): void {
    if (this.call !== call) return;
    this.call = undefined;
    this.#served = true;
    this.#paused = false;
    const idleTimeout = this.#idleTimeout ?? 0;
    if (clean && this.#persistent && call.sent && idleTimeout > 0 && this.#transport.keep(this))
      this.#idle.start(idleTimeout);
    else this.close();
    call.observer.onEnd(call.trailers);
  }

  #handOver(call: Call, headers: HeaderList, early: Buffer): void {
    this.call = undefined;
    this.#transport.forget(this);
    if (early.length > 0) this.socket.push(early);
    call.observer.onUpgrade(headers, this.socket);
  }

  #onEnd(): void {
    if (this.call && this.#reader.endsWithConnection) this.#finish(this.call, false);
    else this.#lose("connectionLost", "the endpoint closed the connection");
  }

  #lose(failure: Failure, message: string): void {
    if (!this.#switched) this.#fail(new BackendError(failure, message, { stale: this.#served && !this.#answered }));
  }

  #fail(error: BackendError): void {
    const { call } = this;
    this.close();
    call?.observer.onError(error);
  }
}

/** Stays under what the endpoint's `Keep-Alive: timeout=N` announces. */
function idleTimeoutOf({ headers }: StatusHead): number {
  const [, seconds] = /timeout=(\d+)/.exec(firstHeader(headers, "keep-alive") ?? "") ?? [];
  return seconds === undefined ? IDLE_TIMEOUT : Math.min(Number(seconds) * 1000 - IDLE_MARGIN, IDLE_TIMEOUT);
}

/** Acts on the connection only while that is still its own. */
class Call implements BackendCall {
  readonly request: BackendRequest;
  readonly observer: BackendObserver;
  readonly #connection: BackendSide;
  /** The whole request is written. */
  sent: boolean;
  /** The whole response is read. */
  complete = false;
  trailers: HeaderList | undefined;

  constructor(connection: BackendSide, request: BackendRequest, observer: BackendObserver) {
    this.#connection = connection;
    this.request = request;
    this.observer = observer;
    this.sent = request.bodyLength === 0;
  }

  write(chunk: Buffer): boolean {
    return this.#connection.call !== this || this.#connection.writer.write(chunk);
  }

  end(trailers?: HeaderList): void {
    if (this.#connection.call === this) this.#connection.writer.end(trailers);
    this.sent = true;
  }

  resume(): void {
    if (this.#connection.call === this) this.#connection.resume();
  }

  cancel(): void {
    if (this.#connection.call === this) this.#connection.close();
  }
}
