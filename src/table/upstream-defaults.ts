/** Applied by the data plane, so that the table holds only what a rule overrides. */
export const UPSTREAM_DEFAULTS = {
  timeouts: { connect: 5_000, response: 60_000, idle: 3_600_000 },
  retry: { attempts: 3 },
  ejection: { consecutiveFailures: 3, duration: 10_000, maxPercent: 90 },
  circuitBreaker: { maxPendingRequests: 4096 },
  healthCheck: { interval: 10_000, timeout: 2_000, unhealthyThreshold: 3, healthyThreshold: 2 },
} as const;
