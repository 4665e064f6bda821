import { createServer, type Server, type Socket } from "node:net";
import { hostAndPort } from "../../network/addresses.ts";
import type { Entries } from "../../table/delta.ts";
import type { ListenerPolicy } from "../../table/extensions.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import type { BindAddress, ListenerSettings } from "../settings.ts";
import { bind } from "./bind.ts";

/** The listening sockets: those that flags name, and those that the table opens and closes. */
export class Ports {
  readonly #servers = new Map<string, Server>();
  readonly #opened = new Set<string>();
  readonly #onConnection: (socket: Socket, listener: string) => void;
  readonly #log: Logger;
  #closed = false;

  constructor(onConnection: (socket: Socket, listener: string) => void, log: Logger) {
    this.#onConnection = onConnection;
    this.#log = log;
  }

  /** Gives the address of each, and writes the real port into its settings. */
  async open(listeners: ListenerSettings[]): Promise<Record<string, string>> {
    const addresses: Record<string, string> = {};
    for (const listener of listeners) {
      const { address, port } = await this.#listen(listener.name, listener);
      listener.port = port;
      addresses[listener.name] = hostAndPort(address, port);
    }
    return addresses;
  }

  follow(entries: Entries<ListenerPolicy>, host: string | undefined): void {
    for (const [name, policy] of entries) {
      if (!policy && this.#opened.delete(name)) this.#forget(name);
      if (policy?.port === undefined || this.#servers.has(name) || this.#closed) continue;
      this.#opened.add(name);
      this.#listen(name, { host, port: policy.port }).catch((error) => {
        this.#log.error(messageOf(error));
        this.#forget(name);
      });
    }
  }

  close(): void {
    this.#closed = true;
    for (const name of this.#servers.keys()) this.#forget(name);
  }

  #forget(name: string): void {
    this.#servers.get(name)?.close();
    this.#servers.delete(name);
  }

  async #listen(name: string, address: BindAddress): ReturnType<typeof bind> {
    // Paused, so that the first bytes stay in the kernel for the worker.
    const server = createServer({ pauseOnConnect: true }, (socket) =>
      this.#onConnection(
        socket.on("error", () => {}),
        name,
      ),
    );
    this.#servers.set(name, server);
    const bound = await bind(server, name, address);
    server.on("error", (err) => this.#log.error({ err, listener: name }, "cannot accept a connection"));
    return bound;
  }
}
