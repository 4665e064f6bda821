import type { Duplex } from "node:stream";
import { fromBytes } from "../../table/path.ts";
import type { ClientConnection, Exchange, ExchangeObserver } from "../exchange.ts";
import { firstHeader, type HeaderList } from "../http/headers.ts";
import { headerRecord } from "../http/http2.ts";
import type { ResponseHead } from "../http/message.ts";
import { LINGER } from "../listeners/stream-body.ts";
import { H3_ERRORS, type RequestFields } from "./fields.ts";
import type { QuicStream } from "./quic.ts";
import { type Backlog, UploadBody } from "./upload-body.ts";

const recordOf = (headers: HeaderList): Record<string, string[]> =>
  headerRecord(headers.map(fromBytes)) as Record<string, string[]>;

export class Http3Exchange implements Exchange {
  readonly connection: ClientConnection;
  readonly httpVersion = "3";
  readonly method: string;
  readonly target: string;
  readonly authority: string;
  readonly headers: HeaderList;
  readonly body: UploadBody | undefined;
  readonly upgrade = undefined;
  readonly #stream: QuicStream;

  constructor(connection: ClientConnection, stream: QuicStream, fields: RequestFields, backlog: Backlog) {
    this.connection = connection;
    this.#stream = stream;
    ({ method: this.method, target: this.target, authority: this.authority, headers: this.headers } = fields);
    const length = firstHeader(this.headers, "content-length");
    if (fields.hasBody) this.body = new UploadBody(stream, length === undefined ? undefined : Number(length), backlog);
    else stream.resume();
  }

  observe(observer: ExchangeObserver): void {
    this.#stream.on("drain", () => observer.onDrain()).once("close", () => observer.onClose());
  }

  /** The library sends one head per stream. */
  inform(): void {}

  start({ status, headers }: ResponseHead): void {
    // The status must come first, and an object would put a name of digits alone ahead of it.
    const fields = Object.entries(recordOf(headers)).filter(([name]) => !/^\d+$/.test(name));
    if (!this.#stream.destroyed) this.#stream.respond(Object.fromEntries([[":status", String(status)], ...fields]));
  }

  write(chunk: Buffer): boolean {
    return !this.#stream.writable || this.#stream.write(chunk);
  }

  end(trailers?: HeaderList): void {
    const stream = this.#stream;
    this.body?.discard();
    if (!stream.writable) return;
    // A client that never ends its request would keep the stream open.
    stream.once("finish", () => stream.readableEnded || closeAfterLinger(stream));
    if (!trailers) return void stream.end();
    stream.write(Buffer.alloc(0), () => {
      if (!stream.destroyed) stream.sendTrailers(recordOf(trailers));
      stream.end();
    });
  }

  abort(): void {
    this.#stream.close(H3_ERRORS.internal);
  }

  switchProtocols(): Duplex {
    throw new Error("HTTP/3 offers no upgrade");
  }
}

function closeAfterLinger(stream: QuicStream): void {
  const timer = setTimeout(() => stream.close(H3_ERRORS.none), LINGER);
  stream.once("close", () => clearTimeout(timer));
}
