import { type ClientHttp2Session, connect as connectHttp2 } from "node:http2";
import type { Socket } from "node:net";
import { SESSION_WINDOW, STREAM_WINDOW, sessionOptions } from "../http/http2.ts";
import { connect } from "./connect.ts";
import { BackendError, type Failure, type Peer, type PeerTls } from "./transport.ts";

const MAX_STREAMS = 100;
const IDLE_TIMEOUT = 60_000;
const PING_TIMEOUT = 5_000;

type Waiter = (outcome: ClientHttp2Session | BackendError) => void;

/** One HTTP/2 connection to an endpoint, shared by as many calls as the endpoint allows. */
export class BackendSession {
  readonly #socket: Socket;
  readonly #onGone: () => void;
  readonly #opening: NodeJS.Timeout;
  #session: ClientHttp2Session | undefined;
  /** Undefined once the endpoint's SETTINGS have come, or will not. */
  #waiters: Waiter[] | undefined = [];
  #idleTimer: NodeJS.Timeout | undefined;
  #pinging: NodeJS.Timeout | undefined;
  #maxStreams = MAX_STREAMS;
  #calls = 0;
  #retired = false;
  /** Whether the endpoint has answered on this connection before. */
  proven = false;
  /** The last stream that the endpoint may have acted on, once it has sent GOAWAY. */
  lastStreamId = Number.POSITIVE_INFINITY;

  constructor(
    peer: Peer,
    tls: PeerTls | undefined,
    limits: { timeout: number; maxHeaderSize: number },
    onGone: () => void,
  ) {
    const { timeout, maxHeaderSize } = limits;
    this.#onGone = onGone;
    this.#socket = connect(peer, { timeout, tls, alpn: "h2" }, (error) =>
      error ? this.#close(error) : this.#handshake(maxHeaderSize),
    );
    this.#opening = setTimeout(() => this.#fail("connectTimeout", `no HTTP/2 settings within ${timeout} ms`), timeout);
  }

  get hasRoom(): boolean {
    return !this.#retired && !this.#session?.closed && !this.#session?.destroyed && this.#calls < this.#maxStreams;
  }

  /** Reserves a stream, which `release` gives back. */
  acquire(waiter: Waiter): void {
    this.#calls++;
    clearTimeout(this.#idleTimer);
    if (this.#waiters) this.#waiters.push(waiter);
    else if (this.#session) waiter(this.#session);
  }

  release(): void {
    if (--this.#calls > 0) return;
    if (this.#retired) this.retire();
    else this.#idleTimer = setTimeout(() => this.retire(), IDLE_TIMEOUT).unref();
  }

  /** Takes no new call, and closes after the last. */
  retire(): void {
    this.#retired = true;
    if (this.#calls > 0) return;
    if (this.#waiters) this.#fail("connectFailed", "no call is waiting");
    else this.#session?.close();
  }

  /** After a call got no answer: a dead connection must not go on swallowing new ones. */
  checkAlive(): void {
    const session = this.#session;
    if (!session || session.destroyed || session.closed || this.#waiters || this.#pinging) return;
    this.#pinging = setTimeout(() => this.#fail("connectionLost", "no answer to PING"), PING_TIMEOUT).unref();
    session.ping(() => {
      clearTimeout(this.#pinging);
      this.#pinging = undefined;
    });
  }

  #handshake(maxHeaderSize: number): void {
    const session = connectHttp2("http://endpoint", {
      ...sessionOptions(maxHeaderSize),
      settings: { enablePush: false, initialWindowSize: STREAM_WINDOW, maxHeaderListSize: maxHeaderSize },
      createConnection: () => this.#socket,
    });
    this.#session = session
      .on("remoteSettings", ({ maxConcurrentStreams = MAX_STREAMS }) => {
        this.#maxStreams = Math.min(maxConcurrentStreams, MAX_STREAMS);
        if (this.#waiters) session.setLocalWindowSize(SESSION_WINDOW);
        this.#wake(session);
      })
      .on("goaway", (_code, lastStreamId) => {
        this.lastStreamId = lastStreamId;
      })
      .on("error", (error) => this.#fail("badResponse", `HTTP/2 failed: ${error.message}`))
      .on("close", () => this.#fail("connectionLost", "closed before its HTTP/2 settings"));
  }

  #fail(failure: Failure, message: string): void {
    this.#close(new BackendError(failure, message, { unprocessed: true }));
  }

  #close(error: BackendError): void {
    this.#retired = true;
    clearTimeout(this.#idleTimer);
    this.#session?.destroy();
    this.#socket.destroy();
    this.#onGone();
    this.#wake(error);
  }

  #wake(outcome: ClientHttp2Session | BackendError): void {
    const waiters = this.#waiters ?? [];
    this.#waiters = undefined;
    clearTimeout(this.#opening);
    for (const waiter of waiters) waiter(outcome);
  }
}
