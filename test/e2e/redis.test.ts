import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { echo } from "../support/backends.ts";
import { startLintel } from "../support/lintel.ts";
import { site } from "../support/objects.ts";
import { redisUrl, startRedis } from "../support/redis.ts";
import { freePort } from "../support/servers.ts";
import { inTurn, tally, times } from "../support/waiting.ts";

async function twoReplicas() {
  const port = await freePort();
  const redis = await startRedis(port);
  const replicas = await times(2, () => startLintel(["--workers=2"], { env: { LINTEL_REDIS: redisUrl(port) } }));
  const app = await echo("app");
  const limit = (rateLimit) =>
    Promise.all(
      replicas.map((lintel) =>
        lintel.apply(site("app", app, { filters: [{ rateLimit: { by: "rule", ...rateLimit } }] })),
      ),
    );
  const ask = (index) => replicas[index % 2].request("http://app.test/");
  const burst = async (count) => tally((await times(count, ask)).map(({ status }) => status));
  const redisIs = (up) =>
    expect.poll(() => Promise.all(replicas.map((lintel) => lintel.metric("lintel_redis_up")))).toEqual([up, up]);
  await redisIs(1);
  return { port, redis, replicas, limit, ask, burst, redisIs };
}

test("with Redis, every algorithm is exact across replicas, and gives its allowance back in time", async () => {
  const { limit, ask, burst } = await twoReplicas();
  for (const algorithm of ["TokenBucket", "SlidingWindow", "FixedWindow"]) {
    await limit({ algorithm, requests: 15, period: "1d" });
    expect(await burst(40)).toEqual({ 200: 15, 429: 25 });
    await limit({ algorithm, requests: 1, period: "1500ms" });
    const [first, refused] = await inTurn(2, ask);
    await sleep(refused.headers["retry-after"] * 1000);
    expect([first.status, refused.status, (await ask(0)).status]).toEqual([200, 429, 200]);
  }
});

test("while Redis hangs or is gone each pod counts alone, and says so", async () => {
  const { port, redis, replicas, limit, burst, redisIs } = await twoReplicas();
  for (const [requests, signal] of [
    [5, "SIGSTOP"],
    [6, "SIGKILL"],
  ]) {
    redis.child.kill(signal);
    await limit({ requests, period: "1d" });
    expect(await burst(20)).toEqual({ 200: 2 * requests, 429: 20 - 2 * requests });
    await redisIs(0);
  }
  await replicas[0].logged("Redis is away");
  await startRedis(port);
  await redisIs(1);
  await limit({ requests: 7, period: "1d" });
  expect(await burst(20)).toEqual({ 200: 7, 429: 13 });
  expect(JSON.stringify(replicas[0].logs)).not.toContain("hunter2");
});
