import type { EncodedDelta } from "../../table/delta.ts";
import type { CounterCall, CounterResult } from "../counters/counters.ts";
import type { HealthChange } from "../health/definition.ts";
import type { Report } from "../observe/metrics.ts";
import type { ProxySettings } from "../settings.ts";

/** From the primary to a worker, in order. So a worker has the table before the connections that follow it. */
export type Order =
  | { type: "start"; settings: ProxySettings }
  | { type: "tickets"; keys: string }
  | { type: "counted"; id: number; results: CounterResult[] }
  | { type: "table"; delta: EncodedDelta }
  | { type: "health"; change: HealthChange }
  /** Comes with the socket. */
  | { type: "connection"; listener: string }
  | { type: "report"; id: number }
  | { type: "drain" };

export type Notice =
  | { type: "booted" }
  | { type: "use"; targets: string[] }
  | { type: "report"; id: number; report: Report }
  | { type: "count"; id: number; calls: CounterCall[] };
