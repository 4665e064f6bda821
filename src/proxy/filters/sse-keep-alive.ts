import type { SpecOf } from "../../table/filters.ts";
import { isEventStream } from "../http/message.ts";
import type { ResponseFilter } from "./filter.ts";

const COMMENT = Buffer.from(": keep-alive\n\n");
/** An empty line, in any of the three line endings. A lone CRLF is only one. */
const BETWEEN_EVENTS = /(?:\n\n|\r\r|\n\r|\n\r\n|\r\r\n)$/;

export function sseKeepAlive({ interval }: SpecOf<"sseKeepAlive">): ResponseFilter {
  return (head, request, next) => {
    if (!isEventStream(head)) return undefined;
    next.start(head);

    let tail = "\n\n";
    let blocked = false;
    const timer = setInterval(() => {
      if (!blocked && BETWEEN_EVENTS.test(tail)) blocked = !next.write(COMMENT);
    }, interval);
    request.observe({
      onDrain() {
        blocked = false;
      },
      onClose: () => clearInterval(timer),
    });
    return {
      write(chunk) {
        tail = (tail + chunk.toString("latin1", Math.max(chunk.length - 3, 0))).slice(-3);
        timer.refresh();
        blocked = !next.write(chunk);
        return !blocked;
      },
      end(trailers) {
        clearInterval(timer);
        next.end(trailers);
      },
    };
  };
}
