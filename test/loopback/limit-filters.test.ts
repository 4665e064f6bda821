import { once } from "node:events";
import { expect } from "vitest";
import { backend, echo, webSocketEcho } from "../support/backends.ts";
import { serveExample } from "../support/examples.ts";
import { route, site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, tally, times, until } from "../support/waiting.ts";

const test = testWithLintel("--workers=3");

test("a rate limit counts each client apart, says where it stands, and outlives table changes", async ({ lintel }) => {
  const ask = await serveExample(lintel, "limits");
  const responses = await inTurn(4, () => ask("/search"));
  expect(
    responses.map(({ status, headers }) =>
      [status, headers["x-ratelimit-limit"], headers["x-ratelimit-remaining"]].join(),
    ),
  ).toEqual(["200,3,2", "200,3,1", "200,3,0", "429,3,0"]);
  expect(Number(responses[3].headers["retry-after"])).toBeCloseTo(1200, -2);
  expect(Number(responses[3].headers["x-ratelimit-reset"])).toBeCloseTo(3600, -2);
  await lintel.apply(route("neighbour", { hostnames: ["limits.localhost"], rules: [{ respond: {} }] }));
  expect([(await ask("/search")).status, (await ask("/search", { localAddress: "127.0.0.2" })).status]).toEqual([
    429, 200,
  ]);
});

test("a limit by header has its own status, message and date", async ({ lintel }) => {
  const ask = await serveExample(lintel, "limits");
  const [, , refused, other] = await inTurn(4, (turn) =>
    ask("/api", { headers: { "X-Api-Key": turn < 3 ? "one" : "two" } }),
  );
  expect([refused.status, refused.text, other.status]).toEqual([403, "Out of quota", 200]);
  expect((Date.parse(refused.headers["retry-after"]) - Date.now()) / 60_000).toBeCloseTo(60, 0);
});

test.for(["TokenBucket", "SlidingWindow", "FixedWindow"])(
  "a %s limit is exact across three workers",
  async (algorithm, { lintel }) => {
    await expect.poll(() => lintel.metric("lintel_workers")).toBe(3);
    await lintel.apply(
      site("app", await echo("app"), {
        filters: [{ rateLimit: { requests: 25, period: "1d", by: "rule", algorithm } }],
      }),
    );
    expect(
      tally(
        await times(90, (client) => lintel.servedBy("http://app.test/", { localAddress: `127.0.0.${client + 1}` })),
      ),
    ).toEqual({ app: 25, 429: 65 });
  },
);

test("a concurrency limit holds across workers, and frees the places of clients that leave", async ({ lintel }) => {
  const held = [];
  const ask = await serveExample(
    lintel,
    "limits",
    await backend(({ url }, response) => (url === "/report/slow" ? held.push(response) : response.end())),
  );
  const slow = [1, 2].map(() => lintel.open("http://limits.localhost/report/slow", { h2: true }));
  await until("both to be held", () => held.length === 2);
  expect(tally(await times(3, async () => (await ask("/report")).reason))).toEqual({ "concurrency-limited": 3 });
  slow[0].abort();
  await expect.poll(async () => (await ask("/report")).status).toBe(200);
});

test.for([false, true])(
  "a body over the limit gets 413, announced or not, and never arrives whole (HTTP/2: %s)",
  async (h2, { lintel }) => {
    const app = await echo();
    const ask = await serveExample(lintel, "limits", app);
    for (const announced of [true, false]) {
      const upload = async (size) =>
        (
          await ask("/upload", {
            h2,
            method: "POST",
            body: "x".repeat(size),
            headers: announced ? { "content-length": size } : {},
          })
        ).status;
      expect([await upload(1024), await upload(1025)]).toEqual([200, 413]);
    }
    expect(app.requests.flatMap(({ body }) => body?.length ?? [])).toEqual([1024, 1024]);
  },
);

test.for([
  ["frame", (socket) => socket.send("x".repeat(1025))],
  ["message", (socket) => [false, false, true].map((fin) => socket.send("x".repeat(700), { fin }))],
])("a WebSocket %s over the limit closes both sides with 1009", async ([, offend], { lintel }) => {
  const app = await webSocketEcho();
  await serveExample(lintel, "limits", app);
  const socket = await lintel.webSocket("ws://limits.localhost/chat");
  for (const _ of [1, 2, 3]) expect(await socket.roundTrip("x".repeat(1024))).toHaveLength(1024);
  offend(socket);
  expect((await once(socket, "close"))[0]).toBe(1009);
  await expect.poll(() => app.closeCodes).toEqual([1009]);
});
