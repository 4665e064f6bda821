import type { IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { Duplex } from "node:stream";
import type { ClientConnection, Exchange, ExchangeObserver } from "../exchange.ts";
import { isGrpc } from "../http/grpc.ts";
import { firstHeader, type HeaderList, withoutHeader } from "../http/headers.ts";
import { expectsContinue } from "../http/http1.ts";
import { endStream, headerRecord, resetSoon, watchForEndStream, withoutPseudoHeaders } from "../http/http2.ts";
import type { ResponseHead } from "../http/message.ts";
import { newWebSocketKey } from "../http/websocket.ts";
import { LINGER, StreamBody } from "./stream-body.ts";

/** node:http2 sends no status above this. */
const HIGHEST_STATUS = 599;

export class Http2Exchange implements Exchange {
  readonly connection: ClientConnection;
  readonly httpVersion = "2";
  readonly method: string;
  readonly target: string;
  readonly authority: string;
  readonly headers: HeaderList;
  readonly body: StreamBody | undefined;
  readonly upgrade: string | undefined;
  readonly #stream: ServerHttp2Stream;
  #mayHaveTrailers = false;
  #aborted = false;

  constructor(connection: ClientConnection, stream: ServerHttp2Stream, fields: IncomingHttpHeaders, raw: HeaderList) {
    this.connection = connection;
    this.#stream = stream;
    this.upgrade = fields[":protocol"] as string | undefined;
    this.method = this.upgrade === undefined ? (fields[":method"] as string) : "GET";
    this.target = fields[":path"] ?? "";
    this.authority = fields[":authority"] ?? fields.host ?? "";
    this.headers = withoutPseudoHeaders(raw);
    // HTTP/2 may split Cookie into crumbs, which HTTP/1.1 does not allow (RFC 9113 §8.2.3).
    if (fields.cookie !== firstHeader(this.headers, "cookie")) {
      this.headers = [...withoutHeader(this.headers, "cookie"), "cookie", fields.cookie as string];
    }
    if (this.upgrade?.toLowerCase() === "websocket") this.headers.push("sec-websocket-key", newWebSocketKey());
    if (fields[":method"] !== "CONNECT" && !stream.endAfterHeaders) this.body = this.#openBody(fields);
  }

  #openBody(fields: IncomingHttpHeaders): StreamBody | undefined {
    // Announced trailers need a chunked body on an HTTP/1.1 backend.
    const length = fields.trailer === undefined ? fields["content-length"] : undefined;
    if (length === "0") return void this.#stream.resume();
    // A short request has often arrived whole by the time its stream is announced.
    const complete = watchForEndStream(this.#stream, !this.#stream.closed && this.#stream.state.remoteClose === 1);
    let trailers: HeaderList = [];
    this.#stream.on("trailers", (_fields, _flags, raw) => {
      trailers = raw;
    });
    return new StreamBody(this.#stream, length === undefined ? undefined : Number(length), {
      onWanted: () => expectsContinue(this.headers) && this.inform(100, []),
      trailersIfComplete: () => (complete() ? trailers : undefined),
    });
  }

  get #open(): boolean {
    return !this.#aborted && !this.#stream.closed && !this.#stream.destroyed;
  }

  observe(observer: ExchangeObserver): void {
    this.#stream
      .on("drain", () => observer.onDrain())
      // A stream that was reset with its body unread would otherwise wait for a reader.
      .on("aborted", () => setImmediate(() => this.#stream.destroy()))
      .on("close", () => observer.onClose());
  }

  inform(status: number, headers: HeaderList): void {
    if (this.#open && !this.#stream.headersSent)
      this.#stream.additionalHeaders({ ...headerRecord(headers), ":status": status });
  }

  start({ status, headers, bodiless }: ResponseHead): void {
    if (!this.#open) return;
    this.#mayHaveTrailers =
      !bodiless &&
      (firstHeader(headers, "content-length") === undefined ||
        firstHeader(headers, "trailer") !== undefined ||
        isGrpc(headers));
    const fields = [":status", String(status > HIGHEST_STATUS ? 502 : status), ...headers];
    this.#stream.respond(fields, { endStream: bodiless, waitForTrailers: this.#mayHaveTrailers });
  }

  write(chunk: Buffer): boolean {
    return this.#stream.writable ? this.#stream.write(chunk) : true;
  }

  end(trailers?: HeaderList): void {
    const stream = this.#stream;
    if (!this.#open) return;
    if (this.#mayHaveTrailers) endStream(stream, trailers);
    else stream.end();
    this.body?.discard();
    if (stream.endAfterHeaders || stream.readableEnded) return;
    // RFC 9113 §8.1: a server that has answered may ask the client to stop sending.
    const stopClient = (): void => {
      const timer = setTimeout(() => stream.resume().close(), LINGER);
      stream.once("close", () => clearTimeout(timer));
    };
    if (stream.writableFinished) stopClient();
    else stream.once("finish", stopClient);
  }

  abort(): void {
    this.#aborted = true;
    resetSoon(this.#stream);
  }

  switchProtocols(_protocol: string | undefined, headers: HeaderList): Duplex {
    if (this.#open) this.#stream.respond([":status", "200", ...withoutHeader(headers, "sec-websocket-accept")]);
    return this.#stream;
  }
}
