import { createServer, type IncomingMessage, type Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { isForwardableUpgrade, refuseConnection } from "../http/http1.ts";
import { REFUSALS, type Reply } from "../reply.ts";
import { closeIfSilent, probeBeforeResponse } from "./half-close.ts";
import { bodyLength, NodeHttp1Exchange } from "./node-http1-exchange.ts";
import { type AcceptedConnection, IDLE_GRACE, type ProtocolServer, type ServerContext } from "./protocol-server.ts";

interface Client {
  readonly connection: AcceptedConnection;
  /** The exchange whose response is not out yet. */
  current?: NodeHttp1Exchange | undefined;
  /** Nothing more from this client is read as a request. */
  refused?: boolean;
}

const PARSER_REFUSALS: Record<string, Reply> = {
  HPE_HEADER_OVERFLOW: REFUSALS.headersTooLarge,
  ERR_HTTP_REQUEST_TIMEOUT: REFUSALS.clientTimeout,
};

/** HTTP/1.0 and HTTP/1.1 on node:http. */
export class NodeHttp1Server implements ProtocolServer {
  readonly #context: ServerContext;
  readonly #server: Server;
  readonly #clients = new Map<Duplex, Client>();
  #draining = false;

  constructor(context: ServerContext) {
    const { maxHeaderSize, headerTimeout, keepAliveTimeout } = context.limits;
    this.#context = context;
    const onRequest = (request: IncomingMessage, response: ServerResponse): void => this.#begin(request, response);
    this.#server = createServer({
      maxHeaderSize,
      keepAliveTimeout,
      headersTimeout: headerTimeout,
      requestTimeout: 0,
      connectionsCheckingInterval: Math.min(headerTimeout / 4, 1000),
      requireHostHeader: false,
      shouldUpgradeCallback: (request) =>
        request.httpVersion === "1.1" &&
        bodyLength(request) === 0 &&
        isForwardableUpgrade(request.headers.upgrade ?? ""),
    })
      .on("request", onRequest)
      .on("checkContinue", onRequest)
      .on("upgrade", (request, _socket, head) => this.#beginUpgrade(request, head))
      .on("connect", (request, _socket, head) => this.#beginUpgrade(request, head))
      .on("clientError", (error, socket) => this.#onClientError(error, socket));
    Object.assign(this.#server, { httpAllowHalfOpen: true, maxHeadersCount: 0 });
    // node:http starts checking its header timeout on this event, and this server never listens itself.
    this.#server.emit("listening");
  }

  serve(connection: AcceptedConnection): void {
    const { socket } = connection;
    const client: Client = { connection };
    this.#clients.set(socket, client);
    socket.once("close", () => this.#clients.delete(socket));
    this.#server.emit("connection", socket);
    socket.resume().once("end", () => {
      if (client.current?.response.headersSent) closeIfSilent(socket);
      else if (client.current && !client.refused) probeBeforeResponse(socket);
    });
  }

  drain(): void {
    this.#draining = true;
    for (const { current } of this.#clients.values()) if (current) current.response.shouldKeepAlive = false;
    setInterval(() => this.#server.closeIdleConnections(), IDLE_GRACE).unref();
  }

  #begin(request: IncomingMessage, response: ServerResponse, upgrade?: string): void {
    // Pipelined requests take turns: only safe methods may run side by side (RFC 9112 §9.3.2).
    if (!response.socket) {
      response.once("socket", () => process.nextTick(() => this.#begin(request, response)));
      return;
    }
    const client = this.#clients.get(request.socket);
    if (!client || client.refused || request.socket.destroyed) return;
    if (hasAmbiguousFraming(request)) return this.#refuse(client, REFUSALS.badRequest);
    if (this.#draining) response.shouldKeepAlive = false;
    const exchange = new NodeHttp1Exchange(client.connection, request, response, upgrade);
    client.current = exchange;
    response.once("close", () => {
      if (client.current === exchange) client.current = undefined;
    });
    this.#context.handle(exchange);
  }

  /** node:http has let go of the socket, so a refusal needs a response of our own making. */
  #beginUpgrade(request: IncomingMessage, head: Buffer): void {
    const socket = request.socket as Socket;
    const client = this.#clients.get(socket) as Client;
    if (head.length > 0) socket.unshift(head);
    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    const start = (): void => {
      if (client.current) return void client.current.response.once("close", () => setImmediate(start));
      if (socket.destroyed) return;
      response.assignSocket(socket);
      socket.on("drain", () => response.emit("drain"));
      response.once("finish", () => socket.destroySoon());
      this.#begin(request, response, request.method === "CONNECT" ? undefined : request.headers.upgrade);
    };
    start();
  }

  #onClientError({ code = "" }: NodeJS.ErrnoException, socket: Duplex): void {
    const client = this.#clients.get(socket);
    const refusal = PARSER_REFUSALS[code] ?? (code.startsWith("HPE_") ? REFUSALS.badRequest : undefined);
    const current = client?.current;
    if (!client || !refusal) socket.destroy();
    else if (!current) this.#refuse(client, refusal);
    // The fault is in a pipelined request, and the one before it is still owed its answer.
    else if (current.request.complete) current.response.shouldKeepAlive = false;
    else if (current.response.headersSent) socket.destroy();
    else {
      this.#refuse(client, refusal);
      current.response.emit("close");
    }
  }

  #refuse(client: Client, refusal: Reply): void {
    if (client.refused) return;
    client.refused = true;
    this.#context.onRefusal(refusal.reason);
    refuseConnection(client.connection.socket, refusal);
  }
}

/** What Node's parser lets through and another might read differently (RFC 9112 §6.1). */
function hasAmbiguousFraming({ headers, httpVersion }: IncomingMessage): boolean {
  const coding = headers["transfer-encoding"];
  if (httpVersion !== "1.1") return coding !== undefined || httpVersion !== "1.0";
  return coding !== undefined && coding.toLowerCase() !== "chunked";
}
