import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { defer } from "../support/cleanup.ts";
import { outputOf } from "../support/lintel.ts";
import { service, slice } from "../support/objects.ts";
import { startServer } from "../support/servers.ts";

const [WEB_PORT, GRPC_PORT] = [3000, 3001];
const MAIN = new URL("app-main.ts", import.meta.url).pathname;
/** A pod's preStop pause, in which proxies hear that it is terminating. */
const PRE_STOP = 2_000;
const GRACE_PERIOD = 30_000;

const ip = (words) => outputOf("ip", words.split(" "));

/** The backend's pods, with the parts of a Deployment and of the EndpointSlice controller played by hand. */
export class Apps {
  pods = [];
  #cluster;
  #started = 0;

  static async start(cluster, replicas) {
    const apps = new Apps();
    apps.#cluster = cluster;
    await cluster.create({ ...service("app"), spec: { ports: portsOf(80, 81) } });
    await cluster.create({
      ...slice("app", { address: "10.244.0.1" }),
      ports: portsOf(WEB_PORT, GRPC_PORT),
      endpoints: [],
    });
    // Nothing listens at the other end of this wire.
    await ip("link add void arp off up type veth peer void-end");
    await ip("link set void-end up");
    while (apps.pods.length < replicas) await apps.add();
    return apps;
  }

  async add() {
    const address = `10.244.0.${100 + (this.#started++ % 150)}`;
    const pod = await startServer(process.execPath, [MAIN, address, WEB_PORT, GRPC_PORT], ({ output }) =>
      output.includes("ready"),
    );
    defer(pod.stop);
    this.pods.push(Object.assign(pod, { address, conditions: { ready: true } }));
    await this.#publish();
  }

  /** Starts a successor to the oldest pod, and then stops that one gracefully. */
  async replaceOldest() {
    await this.add();
    const [pod] = this.pods;
    pod.conditions = { ready: false, serving: true, terminating: true };
    await this.#publish();
    await sleep(PRE_STOP);
    pod.child.kill("SIGTERM");
    await once(pod.child, "exit", { signal: AbortSignal.timeout(GRACE_PERIOD) });
    await this.remove(pod);
  }

  async remove(pod) {
    this.pods = this.pods.filter((other) => other !== pod);
    await this.#publish();
    await pod.stop();
  }

  /** Packets for the pod vanish without a reset or an ICMP error. */
  blackHole = ({ address }) => ip(`route add ${address}/32 dev void table local`);
  restore = ({ address }) => ip(`route del ${address}/32 dev void table local`);

  async #publish() {
    const endpoints = this.pods.map(({ address, conditions }) => ({ addresses: [address], conditions }));
    await this.#cluster.patch("EndpointSlice", "app-0", { endpoints });
  }
}

function portsOf(web, grpc) {
  return [
    { name: "http", port: web },
    { name: "grpc", port: grpc },
  ];
}
