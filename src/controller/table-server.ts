import { once } from "node:events";
import { chmod, lstat, rm } from "node:fs/promises";
import { connect, createServer, type Socket } from "node:net";
import { Pending } from "../network/pending.ts";
import { type Delta, encodeDelta, isEmpty, snapshotOf } from "../table/delta.ts";
import { type Answers, type DataPlaneMessage, encodeMessage, readMessages, TABLE_VERSION } from "../table/protocol.ts";
import type { Table } from "../table/table.ts";
import { messageOf } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";

/** A data plane that falls this far behind is dropped, and gets a snapshot when it reconnects. */
const MAX_BACKLOG = 256 * 1024 * 1024;

type Handlers = Answers & { use(targets: string[]): void };

/** The controller's end of the socket. It says nothing until the table is complete. */
export class TableServer {
  readonly #table: Table;
  readonly #answers: Handlers;
  readonly #server = createServer((socket) => this.#welcome(socket));
  /** Each data plane, with the syncs that it has yet to answer. */
  readonly #clients = new Map<Socket, Pending<void>>();
  #complete = false;

  constructor(table: Table, answers: Handlers) {
    this.#answers = answers;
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
    for (const client of this.#clients.keys()) this.#sendSnapshot(client);
  }

  follow({ delta }: { delta: Delta }): void {
    if (!this.#complete || isEmpty(delta)) return;
    const message = encodeMessage({ type: "delta", delta: encodeDelta(delta) });
    for (const client of this.#clients.keys()) {
      if (client.writableLength > MAX_BACKLOG) client.destroy();
      else client.write(message);
    }
  }

  /** Resolves once every data plane serves all that has been published. */
  async sync(): Promise<void> {
    await Promise.all(
      [...this.#clients].map(([client, syncs]) => syncs.ask((id) => client.write(encodeMessage({ type: "sync", id })))),
    );
  }

  close(): void {
    this.#server.close();
  }

  async #welcome(client: Socket): Promise<void> {
    const syncs = new Pending<void>();
    this.#clients.set(client, syncs);
    if (this.#complete) this.#sendSnapshot(client);
    try {
      for await (const message of readMessages<DataPlaneMessage>(client.on("error", () => {}))) {
        if (message.type === "synced") syncs.answer(message.id, undefined);
        else if (message.type === "use") this.#answers.use(message.targets);
        else void this.#answer(client, message.id, this.#answers[message.type](message.question as never));
      }
    } catch {
      // It reconnects, and then gets a snapshot.
    }
    this.#clients.delete(client);
    syncs.abandon();
  }

  async #answer(client: Socket, id: number, value: unknown): Promise<void> {
    client.write(encodeMessage({ type: "answer", id, value: await value }));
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
