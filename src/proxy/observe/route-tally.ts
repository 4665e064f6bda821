import type { Origin } from "../../table/table.ts";
import { DURATION_BUCKETS } from "../../telemetry/catalog.ts";
import type { Traffic } from "../actions/tunnel.ts";
import type { ProxyRequest } from "../request.ts";

/** One route's requests since the last report. Plain numbers: labelled lookups would cost every request. */
export interface RouteCounts {
  origin: Origin | undefined;
  /** From 1xx to 5xx. */
  statusClasses: number[];
  /** One per bucket and one for the rest; not cumulative. */
  durations: number[];
  seconds: number;
  bytesReceived: number;
  bytesSent: number;
  retries: number;
}

export class RouteTally {
  readonly #routes = new Map<Origin | undefined, RouteCounts>();

  countRequest(request: ProxyRequest): void {
    const counts = this.countTraffic(request.rule?.origin, request);
    const seconds = ((request.respondedAt || performance.now()) - request.startedAt) / 1000;
    let bucket = 0;
    while (seconds > (DURATION_BUCKETS[bucket] ?? Number.POSITIVE_INFINITY)) bucket++;
    (counts.durations[bucket] as number)++;
    (counts.statusClasses[Math.min(Math.floor(request.status / 100), 5) - 1] as number)++;
    counts.seconds += seconds;
    counts.retries += request.retries;
  }

  countTraffic(origin: Origin | undefined, { bytesReceived, bytesSent }: Traffic): RouteCounts {
    let counts = this.#routes.get(origin);
    if (!counts) {
      const durations = new Array<number>(DURATION_BUCKETS.length + 1).fill(0);
      counts = {
        origin,
        statusClasses: [0, 0, 0, 0, 0],
        durations,
        seconds: 0,
        bytesReceived: 0,
        bytesSent: 0,
        retries: 0,
      };
      this.#routes.set(origin, counts);
    }
    counts.bytesReceived += bytesReceived;
    counts.bytesSent += bytesSent;
    return counts;
  }

  take(): RouteCounts[] {
    const routes = [...this.#routes.values()];
    this.#routes.clear();
    return routes;
  }
}
