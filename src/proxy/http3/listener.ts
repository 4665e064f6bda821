import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { unmapped } from "../../network/addresses.ts";
import { Recent } from "../../network/recent.ts";
import type { Sensitive } from "../../table/sensitive.ts";
import { FALLBACK_KEY_PAIR } from "../../table/table.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import type { AcceptorContext } from "../listeners/acceptor.ts";
import type { Http3Settings } from "../settings.ts";
import { Http3Exchange } from "./exchange.ts";
import { H3_ERRORS, readFields } from "./fields.ts";
import { createQuicServer, type QuicServer, type QuicSession, type QuicStream } from "./quic.ts";
import type { Backlog } from "./upload-body.ts";

/** HTTP/3 is another way into this listener, and so has its rules. */
const LISTENER = "https";
const ADVERT_SECONDS = 86_400;

type Context = Pick<AcceptorContext, "table" | "policies" | "listenerAuth" | "limits" | "handle" | "onRefusal">;

/** One worker's QUIC server. The library takes one certificate and cannot change it, so a rotation restarts it. */
export class Http3Listener {
  readonly altSvc: string;
  readonly #settings: Http3Settings;
  readonly #context: Context;
  readonly #log: Logger;
  readonly #backlog: Backlog = { bytes: 0 };
  readonly #streams = new Set<QuicStream>();
  #keyPair: Sensitive | undefined;
  #running: { server: QuicServer; leaf: X509Certificate; covered: Recent<boolean> } | undefined;
  #changing = Promise.resolve();
  #draining = false;

  constructor(settings: Http3Settings, context: Context, log: Logger) {
    this.#settings = settings;
    this.#context = context;
    this.#log = log;
    this.altSvc = `h3=":${settings.advertisedPort ?? settings.port}"; ma=${ADVERT_SECONDS}`;
  }

  /** Call after each change to the table. */
  follow(): void {
    const keyPair = this.#context.table.secrets.get(FALLBACK_KEY_PAIR);
    if (!keyPair || keyPair.reveal() === this.#keyPair?.reveal() || this.#draining) return;
    this.#keyPair = keyPair;
    this.#changing = this.#changing
      .then(() => this.#stop())
      .then(() => this.#start(keyPair.reveal()))
      .catch((error) => this.#log.error(`HTTP/3 is not served: ${messageOf(error)}`));
  }

  serves(host: string): boolean {
    const { table, listenerAuth } = this.#context;
    const { leaf, covered } = this.#running ?? {};
    if (
      listenerAuth.has(LISTENER) ||
      !covered?.obtain(host, () => leaf?.checkHost(host, { partialWildcards: false }) !== undefined)
    )
      return false;
    const { clientAuth, tls } = table.router.governing(host) ?? {};
    return !clientAuth && !tls?.passthrough;
  }

  async drain(deadline: number): Promise<void> {
    this.#draining = true;
    const signal = AbortSignal.timeout(deadline);
    await Promise.allSettled([...this.#streams].map((stream) => once(stream, "close", { signal })));
    await this.#changing.then(() => this.#stop());
  }

  async #start(pem: string): Promise<void> {
    const { keepAliveTimeout, maxConnections, maxStreams } = this.#context.limits;
    const limits = { maxIdleTimeoutMs: keepAliveTimeout, maxConnections, initialMaxStreamsBidi: maxStreams };
    // The kernel deals packets to the workers by their addresses, so a connection cannot move. Pods have no io_uring.
    const server = await createQuicServer({
      key: pem,
      cert: pem,
      ...limits,
      reusePort: true,
      disableActiveMigration: true,
      runtimeMode: "portable",
    });
    const sessions = new Map<number, QuicSession>();
    server
      .on("session", (session: QuicSession) => {
        sessions.set(session._connHandle, session);
        session.on("error", () => {}).once("close", () => sessions.delete(session._connHandle));
      })
      .on("stream", (stream: QuicStream, fields: Record<string, unknown>, { endStream }: { endStream: boolean }) =>
        this.#serve(stream, sessions.get(stream._connHandle), fields, endStream),
      );
    await once(server.listen(this.#settings.port, this.#settings.host), "listening");
    server.on("error", (error: Error) => this.#log.error(`HTTP/3: ${error.message}`));
    this.#running = { server, leaf: new X509Certificate(pem), covered: new Recent(1000) };
    this.#log.info(
      { port: this.#settings.port, names: this.#running.leaf.subjectAltName },
      "HTTP/3 is served for the default certificate's names",
    );
  }

  async #stop(): Promise<void> {
    const server = this.#running?.server;
    this.#running = undefined;
    for (const stream of this.#streams) stream.close(H3_ERRORS.internal);
    await server?.close();
  }

  #serve(
    stream: QuicStream,
    session: QuicSession | undefined,
    given: Record<string, unknown>,
    endsWithHead: boolean,
  ): void {
    const { policies, limits, handle, onRefusal } = this.#context;
    this.#streams.add(stream.on("error", () => {}).once("close", () => this.#streams.delete(stream)));
    if (!session || this.#draining) return stream.close(H3_ERRORS.rejected);
    const fields = readFields(given, endsWithHead);
    if (!fields || fields.headers.join(": ").length > limits.maxHeaderSize) {
      onRefusal(fields ? "headers-too-large" : "bad-request");
      return stream.close(H3_ERRORS.message);
    }
    const [address, { trust }] = [unmapped(session.remoteAddress), policies.of(LISTENER)];
    const tls = { serverName: session.serverName, client: undefined };
    const connection = {
      listener: LISTENER,
      address,
      tls,
      localPort: this.#settings.port,
      offloaded: false,
      trust: trust.proxies.has(address) ? trust : undefined,
    };
    handle(new Http3Exchange(connection, stream, fields, this.#backlog));
  }
}
