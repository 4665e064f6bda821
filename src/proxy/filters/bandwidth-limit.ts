import type { SpecOf } from "../../table/filters.ts";
import type { HeaderList } from "../http/headers.ts";
import type { ResponseFilter } from "./filter.ts";

const TICK = 50;

/** Paces each response's body. The source is paused while anything waits, so at most one read is held. */
export function bandwidthLimit({ bytesPerSecond, after }: SpecOf<"bandwidthLimit">): ResponseFilter {
  const perTick = Math.ceil((bytesPerSecond * TICK) / 1000);
  return (head, request, next) => {
    if (head.bodiless) return undefined;
    next.start(head);
    let allowance = after + perTick;
    let waiting: Buffer = Buffer.alloc(0);
    let ending: { trailers: HeaderList | undefined } | undefined;
    let blocked = false;

    const send = (): boolean => {
      const piece = waiting.subarray(0, blocked ? 0 : allowance);
      waiting = waiting.subarray(piece.length);
      allowance -= piece.length;
      if (piece.length > 0) blocked = !next.write(piece);
      if (waiting.length > 0 || !ending) return waiting.length === 0 && !blocked;
      clearInterval(timer);
      next.end(ending.trailers);
      return false;
    };
    const timer = setInterval(() => {
      allowance = Math.max(allowance, perTick);
      if (waiting.length === 0 || blocked) return;
      // A body that is moving, however slowly, is not idle.
      if (send()) request.producer?.resume();
      else request.producer?.keepAlive?.();
    }, TICK);
    request.observe({
      onDrain() {
        blocked = false;
        return waiting.length === 0;
      },
      onClose: () => clearInterval(timer),
    });
    return {
      write(chunk) {
        waiting = waiting.length > 0 ? Buffer.concat([waiting, chunk]) : chunk;
        return send();
      },
      end(trailers) {
        ending = { trailers };
        send();
      },
    };
  };
}
