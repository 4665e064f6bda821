import { hostAndPort } from "../../network/addresses.ts";
import type { PoolEndpoint } from "../../table/table.ts";
import type { Dialect } from "./dialect.ts";
import type { Peer, Transport } from "./transport.ts";

/** One address of a pool, with the connections and history that outlive table changes. */
export class Endpoint implements Peer {
  readonly address: string;
  readonly port: number;
  readonly name: string;
  id: string;
  terminating = false;
  /** When it joined a pool that was already serving, or came back to health. Slow start counts from here. */
  warmingSince = Number.NEGATIVE_INFINITY;
  activeRequests = 0;
  consecutiveFailures = 0;
  /** Ejections since its last success; each lasts longer than the one before. */
  ejections = 0;
  ejected = false;
  #transports: Map<string, Transport> | undefined;

  constructor({ address, port, id }: PoolEndpoint) {
    this.address = address;
    this.port = port;
    this.name = hostAndPort(address, port);
    this.id = id;
  }

  transport(dialect: Dialect): Transport {
    this.#transports ??= new Map();
    let transport = this.#transports.get(dialect.key);
    if (!transport) {
      // Each rotation of a backend's certificates is a new dialect.
      for (const [key, { inUse }] of this.#transports) if (!inUse) this.#transports.delete(key);
      transport = dialect.open(this);
      this.#transports.set(dialect.key, transport);
    }
    return transport;
  }

  /** Lets requests in flight finish. */
  close(): void {
    for (const transport of this.#transports?.values() ?? []) transport.close();
  }
}
