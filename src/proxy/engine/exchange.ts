import { STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import type { ClientConnection, Exchange, ExchangeObserver } from "../exchange.ts";
import { firstHeader, type HeaderList, isNamed } from "../http/headers.ts";
import {
  breakOffResponse,
  expectsContinue,
  grantUpgrade,
  isForwardableUpgrade,
  responseHead,
  splitTarget,
} from "../http/http1.ts";
import type { BodySink, RequestBody, ResponseHead } from "../http/message.ts";
import { DISCARD } from "../http/message.ts";
import type { ClientSide } from "./client-side.ts";
import { CHUNKED, hasOption, isPersistent, type RequestHead, UNSTATED } from "./head.ts";

let date = { second: 0, line: "" };

function dateLine(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== date.second) date = { second, line: `Date: ${new Date().toUTCString()}\r\n` };
  return date.line;
}

/** An exchange on the tuned engine. It is its own request body, which saves an object per request. */
export class TunedExchange implements Exchange, RequestBody {
  readonly connection: ClientConnection;
  readonly httpVersion: string;
  readonly method: string;
  readonly target: string;
  readonly authority: string;
  readonly headers: HeaderList;
  readonly body: RequestBody | undefined;
  readonly length: number | undefined;
  readonly upgrade: string | undefined;
  responding = false;
  readonly #client: ClientSide;
  #observer: ExchangeObserver | undefined;
  #sink: BodySink | undefined;
  #persistent: boolean;
  #begun = false;
  #blocked = false;
  #requestComplete = false;
  #responseOut = false;
  #closed = false;

  constructor(client: ClientSide, head: RequestHead) {
    const { method, version, headers, framing, connection } = head;
    this.#client = client;
    this.connection = client.connection;
    this.httpVersion = version;
    this.method = method;
    this.headers = headers;
    [this.authority, this.target] = splitTarget(head.target, headers, version);
    this.length = framing === CHUNKED ? undefined : Math.max(framing, 0);
    this.body = this.length === 0 ? undefined : this;
    const offered =
      version === "1.1" && !this.body && hasOption(connection, "upgrade") ? firstHeader(headers, "upgrade") : undefined;
    this.upgrade = offered && isForwardableUpgrade(offered) ? offered : undefined;
    // What follows a request for a tunnel is meant for the tunnel, and is never read as a request.
    this.#persistent = isPersistent(head) && this.upgrade === undefined && method !== "CONNECT";
  }

  get wantsInput(): boolean {
    return !this.#requestComplete && this.#sink !== undefined && !this.#blocked;
  }

  /** Hands the exchange to the request path, once the reader has finished with its head. */
  begin(): void {
    if (this.#begun) return;
    this.#begun = true;
    this.#client.server.context.handle(this);
  }

  observe(observer: ExchangeObserver): void {
    this.#observer = observer;
  }

  pipe(sink: BodySink): void {
    if (this.#sink) return;
    this.#sink = sink;
    if (expectsContinue(this.headers)) this.inform(100, []);
    this.#client.pump();
  }

  resume(): void {
    this.#blocked = false;
    this.#client.pump();
  }

  onBody(chunk: Buffer): void {
    const sink = this.#sink;
    this.#blocked = sink?.write(chunk) === false && sink === this.#sink;
  }

  onRequestEnd(trailers: HeaderList | undefined): void {
    this.#requestComplete = true;
    this.#sink?.end(trailers);
    if (this.#responseOut) this.#client.afterResponse(true, this.#persistent);
  }

  inform(status: number, headers: HeaderList): void {
    if (this.httpVersion === "1.1" && !this.responding)
      this.#client.connection.socket.write(responseHead(status, headers), "latin1");
  }

  start({ status, statusText, headers, bodiless }: ResponseHead): void {
    if (this.#closed) return;
    this.responding = true;
    let head = `HTTP/1.1 ${status} ${statusText || (STATUS_CODES[status] ?? "")}\r\n`;
    let length = UNSTATED;
    let dated = false;
    let announcesTrailers = false;
    for (let index = 0; index < headers.length; index += 2) {
      const name = headers[index] as string;
      if (isNamed(name, "content-length")) {
        length = Number(headers[index + 1]);
        continue;
      }
      dated ||= isNamed(name, "date");
      announcesTrailers ||= isNamed(name, "trailer");
      head += `${name}: ${headers[index + 1]}\r\n`;
    }

    const canChunk = this.httpVersion === "1.1" && !bodiless;
    const framing =
      canChunk && (length === UNSTATED || announcesTrailers) ? CHUNKED : bodiless && length === UNSTATED ? 0 : length;
    if (framing === CHUNKED) head += "Transfer-Encoding: chunked\r\n";
    else if (framing >= 0 && status !== 204 && (length >= 0 || (this.method !== "HEAD" && status !== 304)))
      head += `Content-Length: ${framing}\r\n`;
    if (!dated) head += dateLine();
    this.#persistent &&= framing !== UNSTATED && !this.#client.server.draining && !this.#withholdsBody;
    if (!this.#persistent) head += "Connection: close\r\n";
    else if (this.httpVersion === "1.0") head += "Connection: keep-alive\r\n";
    this.#client.writer.start(head, bodiless ? 0 : framing);
  }

  /** A client that was never told to continue may or may not send its body, so what it sends next cannot be read. */
  get #withholdsBody(): boolean {
    return !this.#requestComplete && this.#sink === undefined && firstHeader(this.headers, "expect") !== undefined;
  }

  write(chunk: Buffer): boolean {
    return this.#closed || this.#client.writer.write(chunk);
  }

  get flushed(): boolean {
    return this.#client.connection.socket.writableLength === 0;
  }

  end(trailers?: HeaderList): void {
    if (this.#closed) return;
    this.#client.writer.end(trailers, this);
    this.#sink = DISCARD;
    this.#blocked = false;

    // A client may send all of its body before it reads anything.
    if (!this.#requestComplete) this.#client.pump();
  }

  onSent(): void {
    this.#responseOut = true;
    this.close();
    this.#client.afterResponse(this.#requestComplete, this.#persistent);
  }

  abort(): void {
    if (this.#closed) return;
    this.#client.writer.flush();
    breakOffResponse(this.#client.connection, this.httpVersion);
  }

  switchProtocols(protocol: string | undefined, headers: HeaderList): Duplex {
    return grantUpgrade(this.#client.detach(), protocol, headers);
  }

  onDrain(): void {
    this.#observer?.onDrain();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#observer?.onClose();
  }
}
