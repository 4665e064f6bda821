// Each fault also waits for a sign that it has struck, and for one that it has passed.
import { setTimeout as sleep } from "node:timers/promises";
import { request } from "../support/clients.ts";
import { startRedis } from "../support/redis.ts";
import { inTurn, until } from "../support/waiting.ts";
import { PORTS } from "./replica.ts";
import { REDIS_PORT } from "./world.ts";

/** Long enough for the load to notice a stream that has fallen silent. */
const SILENCE = 17_000;

/** The pod stays in its EndpointSlice as ready until the health checks of both replicas have found it out. */
const inApp =
  (strike, lasts, mend = () => {}) =>
  async (world) => {
    const { apps } = world;
    const [pod] = apps.pods;
    await strike(pod, apps);
    await Promise.all([
      sleep(lasts),
      world.everywhere("a failed health check", (replica) => replica.metric("lintel_endpoints", 'state="unhealthy"')),
    ]);
    await apps.add();
    await mend(pod, apps);
    await apps.remove(pod);
  };

async function killController(world, replica) {
  await replica.controller.kill();
  await world.changesFlow();
  await replica.ready();
}

async function withoutApiServer(world, meanwhile) {
  await world.cluster.apiServer.stop();
  await meanwhile();
  await world.cluster.startApiServer();
  await world.changesFlow();
}

/** Long paths make long lines, until the replica has to drop some. */
const overflowLog = (replica) =>
  until(
    "dropped log lines",
    async () => {
      await inTurn(100, () => request(PORTS, `http://nobody.test/${"x".repeat(8000)}`, { host: replica.address }));
      return replica.metric("lintel_log_lines_dropped_total");
    },
    120_000,
  );

/** `kills` allows the loss of what was open: at most one request or stream of each client. */
export const faultsFor = ({ changes, outage }) => [
  { name: `${changes.toLocaleString("en")} route changes`, cause: (world) => inTurn(changes, () => world.change()) },
  { name: "Certificate rotated 5 times", cause: (world) => inTurn(5, () => world.rotateCertificate()) },
  { name: "Backends rolled", closes: true, cause: ({ apps }) => inTurn(apps.pods.length, () => apps.replaceOldest()) },
  { name: "Lintel rolled", closes: true, cause: (world) => world.rollReplicas() },
  { name: "Backend killed", kills: true, cause: inApp((pod) => pod.child.kill("SIGKILL"), 0) },
  { name: "Backend hung", kills: true, cause: inApp((pod) => pod.child.kill("SIGSTOP"), SILENCE) },
  {
    name: "Backend black-holed",
    kills: true,
    cause: inApp(
      (pod, apps) => apps.blackHole(pod),
      SILENCE,
      (pod, apps) => apps.restore(pod),
    ),
  },
  {
    name: "A follower's controller killed",
    async cause(world) {
      const leader = await world.leader();
      await killController(
        world,
        world.replicas.find((replica) => replica !== leader),
      );
    },
  },
  {
    name: "The leader's controller killed",
    async cause(world) {
      await killController(world, await world.leader());
      await world.leader();
    },
  },
  {
    name: "Worker killed",
    kills: true,
    async cause({ replicas: [replica] }) {
      process.kill(replica.workerIds()[0], "SIGKILL");
      await until("the worker's death", () => replica.metric("lintel_worker_restarts_total"));
      await replica.ready();
    },
  },
  {
    name: "Data plane killed while the API server is down",
    kills: true,
    cause: (world) =>
      withoutApiServer(world, async () => {
        const replica = world.replicas[1];
        await replica.proxy.kill();
        await replica.ready();
        await world.balancer.sendsTo(replica);
      }),
  },
  { name: `API server away for ${outage / 1000} s`, cause: (world) => withoutApiServer(world, () => sleep(outage)) },
  {
    name: `Redis hung, then gone, for ${outage / 1000} s in all`,
    async cause(world) {
      const says = (up) =>
        world.everywhere(`lintel_redis_up ${up}`, async (replica) => {
          await request(PORTS, "http://app.test/", { host: replica.address });
          return (await replica.metric("lintel_redis_up")) === up;
        });
      world.redis.child.kill("SIGSTOP");
      await Promise.all([says(0), sleep(outage / 2)]);
      await world.redis.stop();
      await sleep(outage / 2);
      world.redis = await startRedis(REDIS_PORT);
      await says(1);
    },
  },
  {
    name: `CA away for ${outage / 1000} s, with an order due`,
    async cause(world) {
      world.pebble.child.kill("SIGSTOP");
      await world.askForCertificate("late");
      await sleep(outage);
      world.pebble.child.kill("SIGCONT");
      await world.servesCertificate("late");
    },
  },
  {
    name: "Log pipe blocked",
    async cause(world) {
      const pipes = world.replicas.flatMap(({ controller, proxy }) => [controller.child.stdout, proxy.child.stdout]);
      for (const pipe of pipes) pipe.pause();
      await Promise.all(world.replicas.map(overflowLog));
      await world.changesFlow();
      for (const pipe of pipes) pipe.resume();
    },
  },
  {
    name: "Log device full, through two rollouts",
    closes: true,
    async cause(world) {
      await world.rollReplicas("/dev/full");
      await Promise.all(world.replicas.map(overflowLog));
      await world.changesFlow();
      await world.rollReplicas();
    },
  },
];
