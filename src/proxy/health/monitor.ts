import { setTimeout as sleep } from "node:timers/promises";
import { hostAndPort } from "../../network/addresses.ts";
import { messageOf } from "../../telemetry/log.ts";
import { loadEngine } from "../engines.ts";
import type { ProxySettings } from "../settings.ts";
import type { DialectContext } from "../upstream/dialect.ts";
import type { Peer, Transport } from "../upstream/transport.ts";
import type { CheckDefinition } from "./definition.ts";
import { grpcProbe, httpProbe, type Probe, tcpProbe } from "./probe.ts";

export type MonitorContext = Omit<DialectContext, "engine"> & Pick<ProxySettings, "engine">;

/** Probes one endpoint by one definition. It starts out healthy, because Kubernetes has called it ready. */
export class Monitor {
  healthy = true;
  /** What the last failed probe found. */
  problem: string | undefined;
  readonly #check: CheckDefinition;
  readonly #onChange: () => void;
  readonly #stopped = new AbortController();
  #transport: Transport | undefined;

  constructor(endpoint: Peer, check: CheckDefinition, context: MonitorContext, onChange: () => void) {
    this.#check = check;
    this.#onChange = onChange;
    void this.#run({ address: endpoint.address, port: check.port ?? endpoint.port }, context);
  }

  stop(): void {
    this.#stopped.abort();
  }

  async #run(peer: Peer, context: MonitorContext): Promise<void> {
    const { interval, healthyThreshold, unhealthyThreshold } = this.#check;
    const probe = await this.#createProbe(peer, context).catch(
      (error): Probe =>
        async () =>
          messageOf(error),
    );
    let contrary = 0;
    // The first wait is random, so that a large pool is not probed in one burst.
    for (let wait = Math.random() * interval; await this.#pause(wait); wait = interval) {
      const problem = await probe();
      contrary = (problem === undefined) === this.healthy ? 0 : contrary + 1;
      if (contrary < (this.healthy ? unhealthyThreshold : healthyThreshold) || this.#stopped.signal.aborted) continue;
      contrary = 0;
      this.healthy = !this.healthy;
      this.problem = problem;
      this.#onChange();
    }
    this.#transport?.close();
  }

  /** False once stopped. */
  #pause(milliseconds: number): Promise<boolean> {
    return sleep(milliseconds, true, { signal: this.#stopped.signal }).catch(() => false);
  }

  async #createProbe(peer: Peer, context: MonitorContext): Promise<Probe> {
    const check = this.#check;
    if (check.type === "TCP") return tcpProbe(peer, check);
    // Loaded here, so that the primary pays for an HTTP client only when something is checked.
    const { dialectOf } = await import("../upstream/dialect.ts");
    const protocol = check.type === "GRPC" ? (check.tls ? "H2" : "H2C") : check.protocol;
    this.#transport = dialectOf(
      { protocol, tls: check.tls },
      { ...context, engine: await loadEngine(context.engine) },
    ).open(peer);
    const authority = check.host ?? hostAndPort(peer.address, peer.port);
    return (check.type === "GRPC" ? grpcProbe : httpProbe)(this.#transport, authority, check);
  }
}
