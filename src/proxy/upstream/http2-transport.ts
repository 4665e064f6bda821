import { type ClientHttp2Session, type ClientHttp2Stream, constants } from "node:http2";
import { messageOf } from "../../telemetry/log.ts";
import { firstHeader, type HeaderList, withoutHeader } from "../http/headers.ts";
import { endStream, releaseListeners, resetSoon, watchForEndStream, withoutPseudoHeaders } from "../http/http2.ts";
import { webSocketAccept } from "../http/websocket.ts";
import { BackendSession } from "./http2-session.ts";
import {
  type BackendCall,
  BackendError,
  type BackendObserver,
  type BackendRequest,
  type Peer,
  type PeerTls,
  type Transport,
} from "./transport.ts";

const { NGHTTP2_CANCEL, NGHTTP2_FLAG_END_STREAM, NGHTTP2_REFUSED_STREAM } = constants;

/**
 * HTTP/2, with or without TLS, on node:http2. undici's client cannot send request trailers, and
 * hides both END_STREAM and REFUSED_STREAM, which gRPC and safe retries depend on.
 */
export class Http2Transport implements Transport {
  readonly #peer: Peer;
  readonly #tls: PeerTls | undefined;
  readonly #maxHeaderSize: number;
  readonly #sessions = new Set<BackendSession>();
  readonly #http1: Transport;

  /** `http1` carries upgrades to an endpoint that does not offer them over HTTP/2. */
  constructor(peer: Peer, tls: PeerTls | undefined, maxHeaderSize: number, http1: Transport) {
    this.#peer = peer;
    this.#tls = tls;
    this.#maxHeaderSize = maxHeaderSize;
    this.#http1 = http1;
  }

  get inUse(): boolean {
    return this.#sessions.size > 0 || this.#http1.inUse;
  }

  send(request: BackendRequest, observer: BackendObserver): BackendCall {
    const session = this.#sessions.values().find(({ hasRoom }) => hasRoom) ?? this.#open(request.connectTimeout);
    return new Call(session, request, observer, { scheme: this.#tls ? "https" : "http", http1: this.#http1 });
  }

  close(): void {
    for (const session of this.#sessions) session.retire();
    this.#http1.close();
  }

  #open(timeout: number): BackendSession {
    const limits = { timeout, maxHeaderSize: this.#maxHeaderSize };
    const session = new BackendSession(this.#peer, this.#tls, limits, () => this.#sessions.delete(session));
    this.#sessions.add(session);
    return session;
  }
}

class Call implements BackendCall {
  readonly #session: BackendSession;
  readonly #request: BackendRequest;
  readonly #observer: BackendObserver;
  #stream: ClientHttp2Stream | undefined;
  #overHttp1: BackendCall | undefined;
  #answered = false;
  #settled = false;

  constructor(
    session: BackendSession,
    request: BackendRequest,
    observer: BackendObserver,
    { scheme, http1 }: { scheme: string; http1: Transport },
  ) {
    this.#session = session;
    this.#request = request;
    this.#observer = observer;
    session.acquire((outcome) => {
      if (this.#settled) return;
      if (outcome instanceof BackendError) return this.#fail(outcome);
      if (request.upgrade === undefined || outcome.remoteSettings?.enableConnectProtocol)
        return this.#open(outcome, scheme);
      this.#settle();
      this.#overHttp1 = http1.send(request, observer);
    });
  }

  write(chunk: Buffer): boolean {
    // An endpoint that has answered may close the stream without reading the rest (RFC 9113 §8.1).
    return this.#stream?.writable ? this.#stream.write(chunk) : true;
  }

  end(trailers?: HeaderList): void {
    if (this.#stream?.writable) endStream(this.#stream, trailers);
  }

  resume(): void {
    (this.#overHttp1 ?? this.#stream)?.resume();
  }

  cancel(): void {
    this.#overHttp1?.cancel();
    if (this.#settled) return;
    if (!this.#answered) this.#session.checkAlive();
    this.#reset();
    this.#settle();
  }

  #open(session: ClientHttp2Session, scheme: string): void {
    const { method, target, authority, headers, bodyLength, upgrade } = this.#request;
    const fields = [":scheme", scheme, ":authority", authority, ":path", target, ":method"];
    if (upgrade === undefined) fields.push(method, ...headers);
    else fields.push("CONNECT", ":protocol", upgrade.toLowerCase(), ...withoutHeader(headers, "sec-websocket-key"));
    if (bodyLength) fields.push("content-length", String(bodyLength));
    const hasBody = bodyLength !== 0;
    try {
      this.#stream = session.request(fields, { endStream: !hasBody && !upgrade, waitForTrailers: hasBody });
    } catch (error) {
      queueMicrotask(() => this.#fail(new BackendError("connectionLost", messageOf(error), { unprocessed: true })));
      return;
    }
    this.#listen(this.#stream);
    this.#observer.onConnected(this);
  }

  #listen(stream: ClientHttp2Stream): void {
    const complete = watchForEndStream(stream);
    const proven = this.#session.proven;
    let cause = "the stream was reset";
    stream
      .on("drain", () => this.#settled || this.#observer.onDrain())
      .on("headers", (headers, _flags, raw) => {
        if (!this.#settled) this.#observer.onInformation(Number(headers[":status"]), withoutPseudoHeaders(raw));
      })
      .on("response", (headers, flags, raw) => {
        if (this.#settled) return;
        this.#answered = this.#session.proven = true;
        const status = Number(headers[":status"]);
        if (this.#request.upgrade !== undefined && status < 300)
          return this.#upgrade(stream, withoutPseudoHeaders(raw));
        const bodiless = (flags & NGHTTP2_FLAG_END_STREAM) !== 0 || this.#request.method === "HEAD";
        this.#observer.onResponse({ status, headers: withoutPseudoHeaders(raw), bodiless });
        this.#relayBody(stream, complete);
      })
      .on("error", (error) => {
        cause = error.message;
      })
      .on("close", () => {
        releaseListeners(stream);
        if (this.#settled) return;
        const refused = stream.rstCode === NGHTTP2_REFUSED_STREAM || (stream.id ?? 0) > this.#session.lastStreamId;
        const facts = { unprocessed: refused, stale: refused || (proven && !this.#answered) };
        this.#fail(new BackendError("connectionLost", cause, facts));
      });
  }

  #relayBody(stream: ClientHttp2Stream, complete: () => boolean): void {
    let trailers: HeaderList | undefined;
    stream
      .on("data", (chunk: Buffer) => this.#settled || this.#observer.onData(chunk) || stream.pause())
      .on("trailers", (_headers, _flags, raw) => {
        trailers = raw;
      })
      .on("end", () => {
        if (!complete() || !this.#settle()) return;
        if (!stream.writableEnded) this.#reset();
        this.#observer.onEnd(trailers);
      });
  }

  #upgrade(stream: ClientHttp2Stream, headers: HeaderList): void {
    // The tunnel keeps its place in the session until it closes.
    this.#settled = true;
    stream.once("close", () => this.#session.release());
    const key = firstHeader(this.#request.headers, "sec-websocket-key");
    if (key !== undefined) headers.push("Sec-WebSocket-Accept", webSocketAccept(key));
    this.#observer.onUpgrade(headers, stream);
  }

  #reset(): void {
    if (this.#stream) resetSoon(this.#stream, NGHTTP2_CANCEL);
  }

  #fail(error: BackendError): void {
    if (this.#settle()) this.#observer.onError(error);
  }

  #settle(): boolean {
    if (this.#settled) return false;
    this.#settled = true;
    this.#session.release();
    return true;
  }
}
