import type { Table } from "../../table/table.ts";
import type { Sample } from "../../telemetry/catalog.ts";
import { endpointState, type IsUnhealthy } from "../router/explain.ts";

export function endpointSamples({ pools }: Table, isUnhealthy: IsUnhealthy): Sample[] {
  return [...pools].flatMap(([key, { endpoints }]): Sample[] => [
    // An empty pool still has this series, which is what an alert looks for.
    ["lintel_endpoints", [key, "ready"], 0],
    ...endpoints.map(
      (endpoint): Sample => ["lintel_endpoints", [key, endpointState(key, endpoint, isUnhealthy).state], 1],
    ),
  ]);
}
