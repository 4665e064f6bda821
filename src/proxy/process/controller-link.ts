import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Backoff } from "../../network/backoff.ts";
import { type Delta, decodeDelta } from "../../table/delta.ts";
import { type ControllerMessage, readMessages, TABLE_VERSION } from "../../table/protocol.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";

export interface TableSubscriber {
  onSnapshot(snapshot: Delta): void;
  onDelta(delta: Delta): void;
}

/** The data plane's end of the socket. It reconnects for as long as it runs. */
export class ControllerLink {
  readonly #path: string;
  readonly #subscriber: TableSubscriber;
  readonly #log: Logger;
  readonly #backoff = new Backoff(10, 250);
  connected = false;

  constructor(path: string, subscriber: TableSubscriber, log: Logger) {
    this.#path = path;
    this.#subscriber = subscriber;
    this.#log = log;
  }

  async run(): Promise<never> {
    let lastProblem: string | undefined;
    for (;;) {
      const problem = await this.#follow().then(() => "it closed the socket", messageOf);
      if (this.connected) this.#log.warn({ problem }, "lost the controller; serving the last table");
      else if (problem !== lastProblem) this.#log.info({ problem }, "waiting for the controller");
      lastProblem = problem;
      this.connected = false;
      await sleep(this.#backoff.next());
    }
  }

  async #follow(): Promise<void> {
    const socket = connect(this.#path);
    await once(socket, "connect");
    for await (const message of readMessages<ControllerMessage>(socket)) {
      if (message.type === "delta") {
        this.#subscriber.onDelta(decodeDelta(message.delta));
      } else if (message.version === TABLE_VERSION) {
        this.#subscriber.onSnapshot(decodeDelta(message.delta));
        this.connected = true;
        this.#backoff.reset();
      } else {
        throw new Error(
          `its table has version ${message.version}, not ${TABLE_VERSION}; run one release in both containers`,
        );
      }
    }
  }
}
