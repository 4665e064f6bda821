import type { Socket } from "node:net";
import { unmapped } from "../../network/addresses.ts";
import { tcpHost } from "../../table/table.ts";
import { breakOff } from "../actions/tunnel.ts";
import type { CompiledRule } from "../compile-rule.ts";
import type { Engine } from "../engines.ts";
import type { ClientTls } from "../exchange.ts";
import { refuseConnection } from "../http/http1.ts";
import type { LiveTable } from "../live-table.ts";
import { REFUSALS } from "../reply.ts";
import { canonicalHost } from "../router/authority.ts";
import type { ListenerSettings } from "../settings.ts";
import { chooseHandshake } from "../tls/choose-handshake.ts";
import type { ListenerAuth } from "../tls/client-auth.ts";
import { ClientIdentity } from "../tls/client-identity.ts";
import type { Terminator } from "../tls/terminator.ts";
import { readClientHello } from "./client-hello.ts";
import { Http2Server, readsAsHttp2 } from "./http2-server.ts";
import { peek } from "./peek.ts";
import type { ListenerPolicies } from "./policies.ts";
import type { ProtocolServer, ServerContext } from "./protocol-server.ts";
import { readProxyHeader } from "./proxy-protocol.ts";

export interface AcceptorContext extends ServerContext {
  readonly engine: Engine;
  readonly table: LiveTable;
  readonly tls: Terminator;
  readonly listenerAuth: ReadonlyMap<string, ListenerAuth>;
  readonly policies: ListenerPolicies;
  /** Takes a connection that is forwarded whole. */
  readonly handleStream: (socket: Socket, client: { listener: string; address: string }, rule: CompiledRule) => void;
  readonly onBug: (error: unknown) => void;
}

/** A connection whose protocol is not settled yet. */
interface Arrival {
  readonly socket: Socket;
  readonly listener: string;
  address: string;
  offloaded: boolean;
  /** Covers the PROXY header, the TLS handshake and the first byte together. */
  readonly deadline: NodeJS.Timeout;
}

const TCP_KEEP_ALIVE_DELAY = 60_000;
/** Past the connection limit, this many more are held for the second that it takes to tell them why. */
const POLITE_REFUSALS = 256;

/** Finds out what each new connection is, and hands it to whatever serves that. */
export class Acceptor {
  readonly sockets = new Set<Socket>();
  readonly #context: AcceptorContext;
  readonly #http1: ProtocolServer;
  readonly #http2: ProtocolServer;

  #onEmpty: (() => void) | undefined;

  constructor(context: AcceptorContext) {
    this.#context = context;
    this.#http1 = new context.engine.Server(context);
    this.#http2 = new Http2Server(context);
  }

  accept(socket: Socket, listener: Pick<ListenerSettings, "name" | "protocol">): void {
    const { limits, onRefusal, onBug } = this.#context;
    socket.allowHalfOpen = true;
    socket.setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_DELAY);
    this.sockets.add(socket);
    const deadline = setTimeout(() => this.#refuse(socket, REFUSALS.clientTimeout.reason), limits.headerTimeout);
    socket.on("error", ignore).once("close", () => {
      clearTimeout(deadline);
      this.sockets.delete(socket);
      if (this.sockets.size === 0) this.#onEmpty?.();
    });

    const excess = this.sockets.size - limits.maxConnections;
    if (excess > 0) {
      onRefusal(REFUSALS.tooManyConnections.reason);
      if (listener.protocol === "http" && excess <= POLITE_REFUSALS)
        refuseConnection(socket, REFUSALS.tooManyConnections);
      else breakOff(socket);
      return;
    }
    const arrival = {
      socket,
      listener: listener.name,
      address: unmapped(socket.remoteAddress ?? ""),
      offloaded: false,
      deadline,
    };
    this.#identify(arrival, listener.protocol).catch((error) => {
      onBug(error);
      socket.destroy();
    });
  }

  /** Resolves when the last connection has closed. */
  drain(): Promise<void> {
    this.#http1.drain();
    this.#http2.drain();
    return new Promise((resolve) => {
      this.#onEmpty = resolve;
      if (this.sockets.size === 0) resolve();
    });
  }

  async #identify(arrival: Arrival, protocol: ListenerSettings["protocol"]): Promise<void> {
    const { socket, listener } = arrival;
    if (arrival.address === "") return void socket.destroy();
    const { proxyProtocolPeers, offloadedPort } = this.#context.policies.of(listener);
    if (proxyProtocolPeers.has(arrival.address)) {
      const header = await peek(socket, readProxyHeader);
      if (header === undefined) return void socket.destroy();
      if (header === "invalid") return this.#refuse(socket, "bad-proxy-header");
      arrival.address = header.source ?? arrival.address;
      arrival.offloaded = offloadedPort !== undefined && header.port === offloadedPort;
    }
    if (protocol === "tcp") return this.#forward(arrival, this.#context.table.router.get(tcpHost(listener))?.targets);
    if (protocol === "https") return this.#secure(arrival);
    const http2 = await peek(socket, readsAsHttp2);
    if (http2 === undefined) socket.destroy();
    else this.#serve(arrival, http2, socket, undefined);
  }

  async #secure(arrival: Arrival): Promise<void> {
    const { table, tls, listenerAuth, policies, onRefusal } = this.#context;
    const { socket, listener } = arrival;
    const hello = await peek(socket, readClientHello);
    if (hello === undefined) return void socket.destroy();
    if (hello === "invalid") {
      onRefusal(REFUSALS.notTls.reason);
      return refuseConnection(socket, REFUSALS.notTls);
    }
    const serverName = hello.serverName && canonicalHost(hello.serverName);
    const name = serverName ?? "";
    const demand = listenerAuth.get(listener);
    const host = table.router.findTls(name);
    if (host?.tls.passthrough) {
      // A certificate that the listener requires cannot be checked in a stream that stays sealed.
      return this.#forward(
        arrival,
        host.routes.targets.filter(({ rule }) => rule.passthrough && !demand?.required),
      );
    }
    const handshake = chooseHandshake(
      table,
      { name, protocols: hello.protocols, listener },
      demand,
      policies.of(listener).tls,
    );
    if (!handshake) return this.#refuse(socket, REFUSALS.noRoute.reason);
    tls.terminate(socket, handshake, (secured) => {
      secured.on("error", ignore);
      if (handshake.isChallenge) return void secured.end().resume();
      const client = handshake.authorities && new ClientIdentity(secured, handshake.authorities);
      this.#serve(arrival, secured.alpnProtocol === "h2", secured, { serverName, client });
    });
  }

  #forward({ socket, listener, address, deadline }: Arrival, rules: CompiledRule[] = []): void {
    clearTimeout(deadline);
    const found = rules.find(({ rule }) => rule.listeners?.includes(listener) ?? true);
    if (found) this.#context.handleStream(socket, { listener, address }, found);
    else this.#refuse(socket, REFUSALS.noRoute.reason);
  }

  #serve(arrival: Arrival, http2: boolean, socket: Socket, tls: ClientTls | undefined): void {
    const { listener, address, offloaded, socket: tcp } = arrival;
    const { trust } = this.#context.policies.of(listener);
    clearTimeout(arrival.deadline);
    if (socket.destroyed) return;
    (http2 ? this.#http2 : this.#http1).serve({
      socket,
      listener,
      address,
      tls,
      offloaded,
      trust: trust.proxies.has(address) ? trust : undefined,
      localPort: tcp.localPort ?? 0,
      reset: () => breakOff(tcp),
    });
  }

  #refuse(socket: Socket, reason: string): void {
    this.#context.onRefusal(reason);
    socket.destroy();
  }
}

/** A failed socket also closes, and that is what the rest of the proxy acts on. */
function ignore(): void {}
