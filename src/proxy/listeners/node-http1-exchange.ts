import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Exchange, ExchangeObserver } from "../exchange.ts";
import { firstHeader, type HeaderList, headerPairs, withoutHeader } from "../http/headers.ts";
import { breakOffResponse, expectsContinue, grantUpgrade, responseHead, splitTarget } from "../http/http1.ts";
import type { ResponseHead } from "../http/message.ts";
import type { AcceptedConnection } from "./protocol-server.ts";
import { LINGER, StreamBody } from "./stream-body.ts";

const PRINTABLE = /^[\t\x20-\x7e]*$/;

/** An exchange on node:http. */
export class NodeHttp1Exchange implements Exchange {
  readonly connection: AcceptedConnection;
  readonly httpVersion: string;
  readonly method: string;
  readonly target: string;
  readonly authority: string;
  readonly headers: HeaderList;
  readonly body: StreamBody | undefined;
  readonly upgrade: string | undefined;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  #written = false;

  constructor(connection: AcceptedConnection, request: IncomingMessage, response: ServerResponse, upgrade?: string) {
    this.connection = connection;
    this.request = request;
    this.response = response;
    this.upgrade = upgrade;
    this.httpVersion = request.httpVersion;
    this.method = request.method as string;
    this.headers = request.rawHeaders;
    [this.authority, this.target] = splitTarget(request.url as string, this.headers, this.httpVersion);
    const length = bodyLength(request);
    if (length === 0) return;
    this.body = new StreamBody(request, length, {
      onWanted: () => expectsContinue(this.headers) && this.inform(100, []),
      trailersIfComplete: () => request.rawTrailers,
    });
  }

  observe(observer: ExchangeObserver): void {
    this.response.on("drain", () => observer.onDrain()).once("close", () => observer.onClose());
  }

  inform(status: number, headers: HeaderList): void {
    if (this.httpVersion === "1.0" || this.response.headersSent) return;
    if (status === 100) this.response.writeContinue();
    else this.connection.socket.write(responseHead(status, headers), "latin1");
  }

  start({ status, statusText, headers, bodiless }: ResponseHead): void {
    const reason = statusText && PRINTABLE.test(statusText) ? statusText : undefined;
    this.response.writeHead(status, reason, acceptableToNode(headers, !bodiless && this.httpVersion !== "1.0"));
    // The head shares a write with the first piece of the body if that is at hand, and otherwise goes alone.
    if (!bodiless) process.nextTick(() => this.#written || this.response.flushHeaders());
  }

  write(chunk: Buffer): boolean {
    this.#written = true;
    return this.response.write(chunk);
  }

  end(trailers?: HeaderList): void {
    this.#written = true;
    if (trailers) this.response.addTrailers(headerPairs(trailers));
    this.response.end();
    if (!this.body) return;
    this.body.discard();
    if (this.request.complete) return;
    this.response.once("finish", () => setTimeout(() => this.request.complete || this.abort(), LINGER).unref());
  }

  abort(): void {
    breakOffResponse(this.connection, this.httpVersion);
  }

  switchProtocols(protocol: string | undefined, headers: HeaderList): Duplex {
    return grantUpgrade(this.connection.socket, protocol, headers);
  }
}

export function bodyLength({ headers }: IncomingMessage): number | undefined {
  return headers["transfer-encoding"] === undefined ? Number(headers["content-length"] ?? 0) : undefined;
}

function acceptableToNode(headers: HeaderList, canChunk: boolean): HeaderList {
  // Trailers need chunks, and node:http throws if they are announced without.
  if (firstHeader(headers, "trailer") !== undefined)
    return withoutHeader(headers, canChunk ? "content-length" : "trailer");
  if (PRINTABLE.test(firstHeader(headers, "content-disposition") ?? "")) return headers;
  // node:http re-encodes a Content-Disposition that follows Content-Length.
  const length = firstHeader(headers, "content-length");
  return length === undefined ? headers : [...withoutHeader(headers, "content-length"), "Content-Length", length];
}
