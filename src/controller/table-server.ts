import { once } from "node:events";
import { chmod, lstat, rm } from "node:fs/promises";
import { connect, createServer, type Socket } from "node:net";
import { type Delta, encodeDelta, isEmpty, snapshotOf } from "../table/delta.ts";
import { encodeMessage, TABLE_VERSION } from "../table/protocol.ts";
import type { Table } from "../table/table.ts";
import { messageOf } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";

/** A data plane that falls this far behind is dropped, and gets a snapshot when it reconnects. */
const MAX_BACKLOG = 256 * 1024 * 1024;

/** The controller's end of the socket. It says nothing until the table is complete. */
export class TableServer {
  readonly #table: Table;
  readonly #server = createServer((socket) => this.#welcome(socket));
  readonly #clients = new Set<Socket>();
  #complete = false;

  constructor(table: Table) {
    this.#table = table;
  }

  async listen(path: string): Promise<void> {
    try {
      await removeStaleSocket(path);
      await once(this.#server.listen(path), "listening");
      // The table holds private keys.
      await chmod(path, 0o600);
    } catch (error) {
      throw new OperatorError(`cannot listen on --socket ${path}: ${messageOf(error)}`);
    }
  }

  /** Sends the whole table for the first time. */
  open(): void {
    this.#complete = true;
    for (const client of this.#clients) this.#sendSnapshot(client);
  }

  publish(delta: Delta): void {
    if (!this.#complete || isEmpty(delta)) return;
    const message = encodeMessage({ type: "delta", delta: encodeDelta(delta) });
    for (const client of this.#clients) {
      if (client.writableLength > MAX_BACKLOG) client.destroy();
      else client.write(message);
    }
  }

  close(): void {
    this.#server.close();
  }

  #welcome(client: Socket): void {
    this.#clients.add(client);
    client
      .on("error", () => {})
      .on("close", () => this.#clients.delete(client))
      .resume();
    if (this.#complete) this.#sendSnapshot(client);
  }

  #sendSnapshot(client: Socket): void {
    client.write(
      encodeMessage({ type: "snapshot", version: TABLE_VERSION, delta: encodeDelta(snapshotOf(this.#table)) }),
    );
  }
}

/** A controller that was killed leaves its socket file behind. */
async function removeStaleSocket(path: string): Promise<void> {
  const existing = await lstat(path).catch(() => undefined);
  if (!existing) return;
  if (!existing.isSocket()) throw new Error("a file that is not a socket is there");
  const probe = connect(path);
  const answered = await once(probe, "connect").then(Boolean, () => false);
  probe.destroy();
  if (answered) throw new Error("another controller is listening there");
  await rm(path);
}
