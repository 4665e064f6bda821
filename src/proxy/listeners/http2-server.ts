import {
  constants,
  type IncomingHttpHeaders,
  performServerHandshake,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from "node:http2";
import { isForwardableUpgrade } from "../http/http1.ts";
import { releaseListeners, SESSION_WINDOW, STREAM_WINDOW, sessionOptions } from "../http/http2.ts";
import { REFUSALS } from "../reply.ts";
import { Http2Exchange } from "./http2-exchange.ts";
import { beginsWith, type Reader } from "./peek.ts";
import type { AcceptedConnection, ProtocolServer, ServerContext } from "./protocol-server.ts";

/** Against rapid reset (CVE-2023-44487): a client may cancel this many streams at once, then so many a second. */
const RESET_BURST = 1000;
const RESETS_PER_SECOND = 100;

const PREFACE = Buffer.from("PRI * HTTP/2.0\r\n");
const PROTOCOL_TOKEN = /^[\w!#$%&'*+.^`|~/-]+$/;

/** Tells h2c with prior knowledge from HTTP/1 (RFC 9113 §3.3). */
export const readsAsHttp2: Reader<boolean> = (bytes) => {
  const value = beginsWith(bytes, PREFACE);
  return value === undefined ? undefined : { value, consumed: 0 };
};

export class Http2Server implements ProtocolServer {
  readonly #context: ServerContext;
  readonly #sessions = new Set<ServerHttp2Session>();
  #draining = false;

  constructor(context: ServerContext) {
    this.#context = context;
  }

  serve(connection: AcceptedConnection): void {
    const { maxHeaderSize, maxStreams, headerTimeout, keepAliveTimeout } = this.#context.limits;
    // Unlike in HTTP/1, a FIN can only mean that the client has left.
    connection.socket.allowHalfOpen = false;
    const session = performServerHandshake(connection.socket, {
      ...sessionOptions(maxHeaderSize),
      streamResetBurst: RESET_BURST,
      streamResetRate: RESETS_PER_SECOND,
      settings: {
        maxConcurrentStreams: maxStreams,
        // Past this the stream is reset unread; up to it, the client can be told why.
        maxHeaderListSize: 2 * maxHeaderSize,
        initialWindowSize: STREAM_WINDOW,
        enableConnectProtocol: true,
      },
    });
    session.setLocalWindowSize(SESSION_WINDOW);
    this.#sessions.add(session);

    let streams = 0;
    let idle: NodeJS.Timeout | undefined;
    const closeIfIdle = (): void => void (streams === 0 && session.destroy());
    const firstRequest = setTimeout(closeIfIdle, headerTimeout);
    function onStreamClose(this: ServerHttp2Stream): void {
      releaseListeners(this);
      if (--streams === 0 && !session.destroyed) idle = idle?.refresh() ?? setTimeout(closeIfIdle, keepAliveTimeout);
    }

    session
      .on("stream", (stream, fields, _flags, raw) => {
        streams++;
        clearTimeout(firstRequest);
        stream.on("error", ignore).on("close", onStreamClose);
        if (this.#draining) session.close();
        if (stream.destroyed) return;
        if (isMalformed(fields)) stream.close(constants.NGHTTP2_PROTOCOL_ERROR);
        else if (raw.reduce((size, text) => size + text.length + 2, 0) > maxHeaderSize) this.#refuseOversized(stream);
        else this.#context.handle(new Http2Exchange(connection, stream, fields, raw));
      })
      .on("error", ignore)
      .on("close", () => {
        clearTimeout(firstRequest);
        clearTimeout(idle);
        this.#sessions.delete(session);
        // node:http2 only ends its side, and a client need not follow.
        connection.socket.destroySoon();
      });
  }

  #refuseOversized(stream: ServerHttp2Stream): void {
    const { status, headers, reason } = REFUSALS.headersTooLarge;
    this.#context.onRefusal(reason);
    if (!stream.closed) stream.respond([":status", String(status), ...headers], { endStream: true });
  }

  drain(): void {
    this.#draining = true;
    for (const session of this.#sessions) session.close();
  }
}

/** Errors reach the exchange as the closing of its stream. */
function ignore(): void {}

function isMalformed({ host, ":authority": authority, ":protocol": protocol }: IncomingHttpHeaders): boolean {
  // Two names would let the proxy and the backend disagree on the host (RFC 9113 §8.3.1).
  if (host !== undefined && authority !== undefined && host.toLowerCase() !== authority.toLowerCase()) return true;
  return typeof protocol === "string" && !(PROTOCOL_TOKEN.test(protocol) && isForwardableUpgrade(protocol));
}
