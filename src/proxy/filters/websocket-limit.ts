import { Transform } from "node:stream";
import type { SpecOf } from "../../table/filters.ts";
import { tunnel } from "../actions/tunnel.ts";
import { withoutHeader } from "../http/headers.ts";
import { isWebSocket } from "../http/websocket.ts";
import { closeFrame, type FrameHeader, FrameScanner } from "../http/websocket-frames.ts";
import type { RequestFilter } from "./filter.ts";

const MESSAGE_TOO_BIG = 1009;
const MAX_CONTROL_PAYLOAD = 125;
const CLOSE_TIMEOUT = 5_000;

/** Passes frames until `admit` refuses one or `close` is called, and then ends with a Close frame between two of them. */
class Gate extends Transform {
  readonly #scanner = new FrameScanner();
  readonly #masked: boolean;
  readonly #admit: (header: FrameHeader) => boolean;
  #state: "open" | "closing" | "closed" = "open";

  constructor(masked: boolean, admit: (header: FrameHeader) => boolean) {
    super();
    this.#masked = masked;
    this.#admit = admit;
  }

  close(): void {
    if (this.#state === "closed" || this.writableFinished) return;
    this.#state = this.#scanner.remaining === 0 ? "closed" : "closing";
    if (this.#state === "closing") return;
    this.push(closeFrame(MESSAGE_TOO_BIG, this.#masked));
    this.push(null);
  }

  override _transform(chunk: Buffer, _encoding: string, done: () => void): void {
    if (this.#state !== "closed") {
      const { passed, refused } = this.#scanner.scan(chunk, (header) => this.#state === "open" && this.#admit(header));
      this.push(passed);
      if (refused || this.#state === "closing") this.close();
    }
    done();
  }
}

export function webSocketLimit({
  maxFrameSize = Number.POSITIVE_INFINITY,
  maxMessageSize = Number.POSITIVE_INFINITY,
}: SpecOf<"webSocketLimit">): RequestFilter {
  return (request) => {
    if (!isWebSocket(request.exchange.upgrade)) return undefined;
    request.headers = withoutHeader(request.headers, "sec-websocket-extensions");
    request.tunnel = (client, backend, idleTimeout, traffic) => {
      let messageSize = 0;
      const toClient = new Gate(false, () => true);
      const toBackend = new Gate(true, ({ final, isControl, payloadLength }) => {
        const size = messageSize + payloadLength;
        if (!isControl) messageSize = final ? 0 : size;
        if (isControl ? payloadLength <= MAX_CONTROL_PAYLOAD : payloadLength <= maxFrameSize && size <= maxMessageSize)
          return true;
        request.reason = "websocket-too-large";
        toClient.close();
        setTimeout(() => client.destroy(), CLOSE_TIMEOUT).unref();
        return false;
      });
      return tunnel(client, backend, idleTimeout, traffic, { toBackend, toClient });
    };
    return undefined;
  };
}
