import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Backoff } from "../../network/backoff.ts";
import { Pending } from "../../network/pending.ts";
import { type Delta, decodeDelta } from "../../table/delta.ts";
import {
  type Answers,
  type ControllerMessage,
  encodeMessage,
  readMessages,
  TABLE_VERSION,
} from "../../table/protocol.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";

export interface TableSubscriber {
  onSnapshot(snapshot: Delta): void;
  onDelta(delta: Delta): void;
}

const ANSWER_TIMEOUT = 2_000;
const EDIT_TIMEOUT = 30_000;

/** The data plane's end of the socket. It reconnects for as long as it runs. */
export class ControllerLink {
  readonly #path: string;
  readonly #subscriber: TableSubscriber;
  readonly #log: Logger;
  readonly #backoff = new Backoff(10, 250);
  readonly #questions = new Pending<unknown>();
  #socket: Socket | undefined;
  connected = false;
  /** When a controller was last heard to be there. */
  lostAt = Date.now();

  constructor(path: string, subscriber: TableSubscriber, log: Logger) {
    this.#path = path;
    this.#subscriber = subscriber;
    this.#log = log;
  }

  /** Undefined if the controller is away or busy. */
  async ask<Topic extends keyof Answers>(
    type: Topic,
    ...[question]: Parameters<Answers[Topic]>
  ): Promise<Awaited<ReturnType<Answers[Topic]>> | undefined> {
    const send = (id: number): unknown => this.#socket?.write(encodeMessage({ type, id, question }));
    const answer = this.connected
      ? await this.#questions.ask(send, type === "edit" ? EDIT_TIMEOUT : ANSWER_TIMEOUT)
      : undefined;
    return answer as Awaited<ReturnType<Answers[Topic]>> | undefined;
  }

  reportUse(targets: string[]): void {
    // It is said again in a moment, so nothing is queued for a controller that does not read.
    if (this.connected && !this.#socket?.writableNeedDrain)
      this.#socket?.write(encodeMessage({ type: "use", targets }));
  }

  async run(): Promise<never> {
    let lastProblem: string | undefined;
    for (;;) {
      const problem = await this.#follow().then(() => "it closed the socket", messageOf);
      if (this.connected) this.#log.warn({ problem }, "lost the controller; serving the last table");
      else if (problem !== lastProblem) this.#log.info({ problem }, "waiting for the controller");
      lastProblem = problem;
      if (this.connected) this.lostAt = Date.now();
      this.connected = false;
      this.#questions.abandon();
      await sleep(this.#backoff.next());
    }
  }

  async #follow(): Promise<void> {
    const socket = connect(this.#path);
    await once(
      socket.on("error", () => {}),
      "connect",
    );
    this.#socket = socket;
    for await (const message of readMessages<ControllerMessage>(socket)) {
      if (message.type === "delta") {
        this.#subscriber.onDelta(decodeDelta(message.delta));
      } else if (message.type === "answer") {
        this.#questions.answer(message.id, message.value);
      } else if (message.type === "sync") {
        socket.write(encodeMessage({ type: "synced", id: message.id }));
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
