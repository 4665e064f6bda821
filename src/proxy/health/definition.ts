import type { Backend, HealthCheck } from "../../table/upstream.ts";
import { UPSTREAM_DEFAULTS } from "../../table/upstream-defaults.ts";

/** Everything that decides how an endpoint is probed, with the defaults filled in. */
export function checkDefinition(check: HealthCheck, { protocol, tls }: Backend) {
  const { type = "HTTP", path = "/", host, port, service = "", statuses } = check;
  const { interval, timeout, unhealthyThreshold, healthyThreshold } = { ...UPSTREAM_DEFAULTS.healthCheck, ...check };
  return {
    type,
    path,
    host,
    port,
    service,
    statuses,
    interval,
    timeout,
    unhealthyThreshold,
    healthyThreshold,
    protocol,
    tls,
  };
}

export type CheckDefinition = ReturnType<typeof checkDefinition>;

/** Equal for rules that ask for the same check, however they spell it. */
export function checkKey(definition: CheckDefinition): string {
  return JSON.stringify(definition);
}

/** What the prober tells every worker when an endpoint's health changes. */
export interface HealthChange {
  pool: string;
  check: string;
  endpoint: string;
  healthy: boolean;
}
