import { Countdowns } from "../../network/countdown.ts";
import {
  type AcceptedConnection,
  IDLE_GRACE,
  type ProtocolServer,
  type ServerContext,
} from "../listeners/protocol-server.ts";
import { ClientSide } from "./client-side.ts";

/** HTTP/1.0 and HTTP/1.1 on plain sockets. */
export class TunedServer implements ProtocolServer {
  readonly context: ServerContext;
  readonly clients = new Set<ClientSide>();
  readonly countdowns: Countdowns;
  draining = false;

  constructor(context: ServerContext) {
    const { headerTimeout, keepAliveTimeout } = context.limits;
    this.context = context;
    this.countdowns = new Countdowns(Math.min(headerTimeout / 4, keepAliveTimeout / 4, 1000));
  }

  serve(connection: AcceptedConnection): void {
    this.clients.add(new ClientSide(connection, this));
  }

  drain(): void {
    this.draining = true;
    setInterval(() => {
      for (const client of this.clients) client.closeIfIdle();
    }, IDLE_GRACE).unref();
  }
}
