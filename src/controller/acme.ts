import { setTimeout as sleep } from "node:timers/promises";
import { Authority } from "../certificates/authority.ts";
import { rfc2136Solver } from "../certificates/dns/rfc2136.ts";
import { webhookSolver } from "../certificates/dns/webhook.ts";
import { Issuer } from "../certificates/issuer.ts";
import type { AcmeSettings } from "../certificates/settings.ts";
import { Backoff } from "../network/backoff.ts";
import type { Logger } from "../telemetry/log.ts";
import type { Tally } from "../telemetry/tally.ts";
import type { Environment } from "./environment.ts";
import type { LiveChallenges } from "./live-challenges.ts";

const CONFIRM_TIMEOUT = 120_000;

/** Puts the issuer together from the parts that the environment supplies. */
export function createIssuer(
  settings: AcmeSettings,
  environment: Environment,
  live: LiveChallenges,
  log: Logger,
  tally: Tally,
): Issuer {
  const { vault } = environment;
  if (!vault) throw new Error("ACME is on, and there is nowhere to keep certificates");
  const { rfc2136, webhook } = settings;

  async function confirm(tokens: string[], signal: AbortSignal): Promise<void> {
    const backoff = new Backoff(25, 1_000);
    for (const deadline = Date.now() + CONFIRM_TIMEOUT; ; await sleep(backoff.next(), undefined, { signal })) {
      const lagging = tokens.every((token) => live.tokens.has(token))
        ? ((await environment.replicasLacking?.(tokens)) ?? [])
        : ["this one"];
      if (lagging.length === 0) return;
      if (Date.now() > deadline) throw new Error(`not every replica answers the challenge (${lagging.join(", ")})`);
    }
  }

  return new Issuer({
    settings,
    vault,
    log,
    confirm,
    authority: new Authority(settings, vault),
    dns: rfc2136 ? rfc2136Solver(rfc2136) : webhook && webhookSolver(webhook),
    onResult: (result) => tally.add("lintel_acme_orders_total", result),
  });
}
