import type { Socket } from "node:net";
import { Countdown, type Timed } from "../../network/countdown.ts";
import type { HeaderList } from "../http/headers.ts";
import { refuseConnection } from "../http/http1.ts";
import { closeIfSilent, probeBeforeResponse } from "../listeners/half-close.ts";
import type { AcceptedConnection } from "../listeners/protocol-server.ts";
import { LINGER } from "../listeners/stream-body.ts";
import { PiecePacker } from "../piece-packer.ts";
import { REFUSALS, type Reply } from "../reply.ts";
import { readDirectly } from "./direct-reads.ts";
import { TunedExchange } from "./exchange.ts";
import { CHUNKED, ParseError, parseRequestHead } from "./head.ts";
import { type MessageEvents, MessageReader } from "./reader.ts";
import type { TunedServer } from "./server.ts";
import { MessageWriter } from "./writer.ts";

/** Input that cannot be used yet is read on up to this size, so that a client's leaving is noticed. */
const MAX_BACKLOG = 32 * 1024;

/** One client's connection: it reads requests, and lets one exchange at a time answer. */
export class ClientSide implements MessageEvents, Timed {
  readonly connection: AcceptedConnection;
  readonly writer: MessageWriter;
  readonly server: TunedServer;
  readonly #socket: Socket;
  readonly #reader: MessageReader;
  readonly #countdown: Countdown;
  readonly #packer = new PiecePacker();
  #exchange: TunedExchange | undefined;
  #backlog: Buffer | undefined;
  #offset = 0;
  #headBegun = false;
  #pumping = false;
  #paused = false;
  #clientEnded = false;
  /** Nothing more is read as HTTP. */
  #finished = false;
  #detached = false;

  constructor(connection: AcceptedConnection, server: TunedServer) {
    const { maxHeaderSize, headerTimeout } = server.context.limits;
    this.connection = connection;
    this.server = server;
    this.#socket = connection.socket;
    this.writer = new MessageWriter(this.#socket);
    this.#reader = new MessageReader(this, maxHeaderSize);
    this.#countdown = new Countdown(server.countdowns, this);
    this.#countdown.start(headerTimeout);
    this.#headBegun = true;
    this.#socket
      .on("data", this.#onStreamData)
      .on("drain", () => this.#exchange?.onDrain())
      .on("end", () => this.#onEnd())
      .on("close", () => this.#onClose())
      .resume();
  }

  readonly #onStreamData = (chunk: Buffer): void => {
    // Nothing that the stream still holds may be overtaken.
    if (this.#socket.readableLength === 0) readDirectly(this.#socket, (next) => this.#onDirectData(next));
    this.#onData(chunk);
  };

  #onDirectData(chunk: Buffer): boolean {
    if (this.#detached) return this.#socket.push(this.#packer.pack(chunk));
    this.#onData(chunk);
    return true;
  }

  #onData(chunk: Buffer): void {
    if (this.#finished) return;
    this.#backlog = this.#backlog ? Buffer.concat([this.#backlog.subarray(this.#offset), chunk]) : chunk;
    this.#offset = 0;
    this.pump();
  }

  /** Reads for as long as there is input and someone to take it. */
  pump(): void {
    if (this.#pumping) return;
    this.#pumping = true;
    try {
      while (this.#backlog && !this.#finished && (this.#exchange?.wantsInput ?? true)) {
        const bytes = this.#backlog;
        this.#offset = this.#reader.read(bytes, this.#offset, bytes.length);
        if (this.#offset === bytes.length) this.#backlog = undefined;
        if (this.#exchange) this.#exchange.begin();
        else this.#timeHead();
      }
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      this.#refuse(error.tooLarge ? REFUSALS.headersTooLarge : REFUSALS.badRequest);
    } finally {
      this.#pumping = false;
    }
    if (this.#finished) return;
    const full = this.#backlog !== undefined && this.#backlog.length - this.#offset > MAX_BACKLOG;
    if (full !== this.#paused) this.#socket[full ? "pause" : "resume"]();
    this.#paused = full;
    if (this.#clientEnded && !this.#backlog) this.#afterLastInput();
  }

  onHead(text: string): number {
    const head = parseRequestHead(text);
    this.#countdown.stop();
    this.#headBegun = false;
    this.#exchange = new TunedExchange(this, head);
    return head.framing === CHUNKED ? CHUNKED : Math.max(head.framing, 0);
  }

  onBody(bytes: Buffer, start: number, end: number): void {
    this.#exchange?.onBody(this.#packer.pack(bytes.subarray(start, end)));
  }

  onMessageEnd(trailers: HeaderList | undefined): void {
    this.#exchange?.onRequestEnd(trailers);
  }

  /** The response is out. The rest of its request is discarded for a while, so that the client gets to read it. */
  afterResponse(requestComplete: boolean, persistent: boolean): void {
    if (this.#finished) return;
    if (!persistent) return this.#close();
    this.#countdown.start(requestComplete ? this.server.context.limits.keepAliveTimeout : LINGER);
    if (requestComplete) this.#exchange = undefined;
    if (this.#backlog || this.#clientEnded) this.pump();
  }

  /** Gives up the socket, with what has been read of it, to a tunnel. */
  detach(): Socket {
    this.#finished = this.#detached = true;
    this.#socket.off("data", this.#onStreamData).pause();
    if (this.#backlog && !this.#socket.readableEnded) this.#socket.unshift(this.#backlog.subarray(this.#offset));
    this.#backlog = undefined;
    return this.#socket;
  }

  closeIfIdle(): void {
    if (!this.#exchange && this.#reader.betweenMessages && !this.#finished) this.#socket.destroy();
  }

  onTimeout(): void {
    if (this.#headBegun && !this.#finished) this.#refuse(REFUSALS.clientTimeout);
    else this.#socket.destroy();
  }

  /** From a head's first byte, so that trickling it gains nothing. */
  #timeHead(): void {
    if (!this.#headBegun) this.#countdown.start(this.server.context.limits.headerTimeout);
    this.#headBegun = true;
  }

  #onEnd(): void {
    this.#clientEnded = true;
    if (this.#finished) return;
    if (this.#exchange?.responding) closeIfSilent(this.#socket);
    else if (this.#exchange) probeBeforeResponse(this.#socket);
    this.pump();
  }

  #afterLastInput(): void {
    if (!this.#reader.betweenMessages) this.#refuse(REFUSALS.badRequest);
    else if (!this.#exchange) this.#close();
  }

  #refuse(refusal: Reply): void {
    const exchange = this.#exchange;
    this.#finished = true;
    this.#countdown.stop();
    this.server.context.onRefusal(refusal.reason);
    if (exchange?.responding) this.#socket.destroy();
    else refuseConnection(this.#socket, refusal);
    exchange?.close();
  }

  /** Closing outright with input unread would send a reset that can overtake the response (RFC 9112 §9.6). */
  #close(): void {
    this.#finished = true;
    this.#backlog = undefined;
    this.#countdown.start(this.server.draining ? 0 : LINGER);
    this.#socket.end().resume();
  }

  #onClose(): void {
    this.#finished = true;
    this.#countdown.stop();
    this.server.clients.delete(this);
    this.#exchange?.close();
  }
}
