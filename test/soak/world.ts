import { authority, signed } from "../support/certificates.ts";
import { defer } from "../support/cleanup.ts";
import { request, servedCertificate } from "../support/clients.ts";
import { Cluster, PUBLISHED_ADDRESS } from "../support/cluster.ts";
import { route, tlsSecret, to } from "../support/objects.ts";
import { startPebble } from "../support/pebble.ts";
import { redisUrl, startRedis } from "../support/redis.ts";
import { until } from "../support/waiting.ts";
import { Apps } from "./apps.ts";
import { FRONT, SLOTS, startBalancer } from "./balancer.ts";
import { PORTS, Replica } from "./replica.ts";

export const REDIS_PORT = 6379;
/** What a production Route would have, with the times cut short. A check fails before the response timeout passes. */
const UPSTREAM = {
  healthCheck: { interval: "1s", timeout: "2s", unhealthyThreshold: 2 },
  timeouts: { connect: "2s", response: "8s" },
  retry: { onTimeout: true },
};
const RULE = to("app", { upstream: UPSTREAM, filters: [{ rateLimit: { requests: 100_000, period: "1s" } }] });
const RPC_RULE = {
  backendRefs: [{ name: "app", port: 81 }],
  upstream: { ...UPSTREAM, protocol: "H2C", healthCheck: { ...UPSTREAM.healthCheck, type: "GRPC" } },
};
const NAMES = ["app.test", "rpc.test"];

/** Everything around the load: a cluster, a CA, Redis, three backends, two replicas and their balancer. */
export class World {
  replicas = [];
  /** Crashes, and bugs that were logged. */
  faults = [];
  #changes = 0;

  async start() {
    this.cluster = await Cluster.start();
    defer(() => this.cluster.stop());
    await this.cluster.installRbac("lintel", { acmeEmail: "ops@acme.test", acmeAgreeTos: true });
    [this.pebble, this.redis, this.balancer] = [
      await startPebble(),
      await startRedis(REDIS_PORT),
      await startBalancer(),
    ];
    this.pebble.gate.target = { ports: FRONT };
    this.apps = await Apps.start(this.cluster, 3);
    const tls = { secretName: "own", redirect: false };
    await this.cluster.apply(
      tlsSecret("own", await signed(...NAMES)),
      route("app", { hostnames: ["app.test"], tls, rules: [RULE] }),
      route("rpc", { hostnames: ["rpc.test"], tls, rules: [RPC_RULE] }),
    );
    const kubeconfig = this.cluster.kubeconfig(
      { token: await this.cluster.token("lintel", { expirationSeconds: 7 * 86_400 }) },
      { namespace: "lintel" },
    );
    this.flags = {
      controller: [
        `--kubeconfig=${kubeconfig}`,
        `--publish-address=${PUBLISHED_ADDRESS}`,
        "--acme-retry=2s",
        ...this.pebble.flags,
      ],
      proxy: [`--redis=${redisUrl(REDIS_PORT)}`],
    };
    await Promise.all([this.#addReplica(), this.#addReplica()]);
    await this.askForCertificate("shop");
    await this.servesCertificate("shop");
    return { ca: authority.cert, acmeRoot: this.pebble.root };
  }

  async #addReplica(logTo = undefined) {
    const address = SLOTS.find((slot) => !this.replicas.some((replica) => replica.address === slot));
    const replica = new Replica(address, this.flags, { logTo, onFault: (fault) => this.faults.push(fault) });
    this.replicas.push(replica);
    await replica.ready();
    await this.balancer.sendsTo(replica);
  }

  async rollReplicas(logTo = undefined) {
    for (const old of [...this.replicas]) {
      await this.#addReplica(logTo);
      await old.stop();
      this.replicas.shift();
    }
  }

  /** Waits until `condition` holds of each replica. */
  everywhere = (what, condition) =>
    Promise.all(this.replicas.map((replica) => until(what, () => condition(replica), 120_000)));

  /** Resolves once the new one is served. */
  async rotateCertificate() {
    const pair = await signed(...NAMES);
    await this.cluster.patch("Secret", "own", { stringData: tlsSecret("own", pair).stringData });
    await this.everywhere("the new certificate", async ({ address }) =>
      pair.cert.startsWith((await servedCertificate(PORTS.https, "app.test", { host: address })).toString().trim()),
    );
  }

  askForCertificate = (name) =>
    this.cluster.create(route(name, { hostnames: [`${name}.acme.test`], tls: { acme: true }, rules: [RULE] }));

  servesCertificate = (name) =>
    this.everywhere(`a certificate for ${name}`, ({ address }) =>
      request(PORTS, `https://${name}.acme.test/`, { host: address, ca: this.pebble.root }),
    );

  /** By turns, edits the Route under load, adds a Route that gets one request, and deletes an earlier one. */
  async change() {
    const count = this.#changes++;
    const name = `passing-${count}`;
    if (count % 3 === 0) {
      const stamp = { responseHeaders: { set: { "X-Change": String(count) } } };
      await this.cluster.patch("Route", "app", { spec: { rules: [{ ...RULE, filters: [...RULE.filters, stamp] }] } });
    } else if (count % 3 === 1) {
      const upstream = { healthCheck: { path: `/${name}`, interval: "10s" } };
      await this.cluster.create(route(name, { hostnames: [`${name}.test`], rules: [to("app", { upstream })] }));
      await this.everywhere(
        name,
        async ({ address }) => (await request(PORTS, `http://${name}.test/`, { host: address })).status === 200,
      );
    } else if (count > 30) {
      await this.cluster.delete("Route", `passing-${count - 31}`);
    }
  }

  /** Resolves once a change that is made now has reached each replica. */
  async changesFlow() {
    for (let turn = 0; turn < 3; turn++) await this.change();
  }

  leader = () =>
    until(
      "a leader",
      async () => {
        for (const replica of this.replicas) if ((await replica.metric("lintel_leader")) === 1) return replica;
      },
      60_000,
    );
}
