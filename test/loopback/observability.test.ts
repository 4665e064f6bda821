import { once } from "node:events";
import { join } from "node:path";
import { json as readJson } from "node:stream/consumers";
import { expect } from "vitest";
import { backend, deadEndpoint, echo } from "../support/backends.ts";
import { signed } from "../support/certificates.ts";
import { exchangeBytes } from "../support/clients.ts";
import { ANY_PORTS, launch, outputOf, ROOT, scratchDirectory, startLintel } from "../support/lintel.ts";
import { route, site, tlsSecret, to } from "../support/objects.ts";
import { freePort } from "../support/servers.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, times, until } from "../support/waiting.ts";

const test = testWithLintel("--workers=2");

const URL = "http://app.test/";
const seriesOf = async (lintel) =>
  (await lintel.admin("/metrics")).text
    .split("\n")
    .filter((line) => /^\w/.test(line))
    .map((line) => line.replace(/ \S+$/, ""));

test("metrics are summed over workers, survive one's death, and go with their route", async ({ lintel }) => {
  const certificate = await signed("app.test");
  await lintel.apply(
    site(
      "app",
      await backend((request, response) => request.pipe(response)),
      {},
      { tls: { secretName: "tls", redirect: false } },
    ),
    tlsSecret("tls", certificate),
  );
  await inTurn(6, () => lintel.request(URL, { method: "POST", body: "12345" }));
  const totals = () =>
    Promise.all(
      ["requests_total", "request_duration_seconds_count", "request_bytes_total", "response_bytes_total"].map((name) =>
        lintel.metric(`lintel_${name}`, 'route="app"'),
      ),
    );
  await expect.poll(totals).toEqual([6, 6, 30, 30]);
  expect(await lintel.metric("lintel_endpoints", 'backend="default/app:80"', 'state="ready"')).toBe(1);
  expect(
    (await lintel.metric("lintel_certificate_expiry_timestamp_seconds", 'secret="tls"')) - Date.now() / 1000,
  ).toBeCloseTo(30 * 86_400, -3);
  expect([await lintel.metric("lintel_leader"), await lintel.metric("lintel_objects", 'state="accepted"')]).toEqual([
    1, 1,
  ]);

  process.kill((await lintel.processes("lintel worker"))[0].pid, "SIGKILL");
  await lintel.logged("a worker died");
  expect(await totals()).toEqual([6, 6, 30, 30]);
  await lintel.replace();
  expect((await seriesOf(lintel)).filter((series) => /app|tls/.test(series))).toEqual([]);
});

test("nothing that a client sends adds a series", async ({ lintel }) => {
  await lintel.apply(
    site("app", await backend(({ url }, response) => response.writeHead(400 + (url.length % 30)).end())),
  );
  const vary = async (index) => {
    await lintel.request(`http://${index % 2 ? "app" : `host-${index}`}.test/${"x".repeat(index)}`, {
      method: ["GET", "PUT", "PURGE"][index % 3],
    });
    await exchangeBytes(lintel.ports.http, `\0${index}\r\n\r\n`);
  };
  await inTurn(2, vary);
  const before = await seriesOf(lintel);
  await times(40, vary);
  expect(await seriesOf(lintel)).toEqual(before);
});

test("the access log tells a request's story, and none of its credentials", async ({ lintel }) => {
  const app = await echo();
  await lintel.apply(site("app", [await deadEndpoint(), app], { name: "main" }));
  const headers = { Authorization: "Bearer hunter2", Cookie: "session=hunter2" };
  const responses = await inTurn(4, () => lintel.request(`${URL}a?token=hunter2`, { headers }));
  await exchangeBytes(
    lintel.ports.http,
    "GET http://ann:hunter2@app.test/ HTTP/1.1\r\nHost: app.test\r\nConnection: close\r\n\r\n",
  );
  const entry = await lintel.logged("request", ({ retries }) => retries === 1);
  expect(entry).toMatchObject({
    status: 200,
    path: "/a",
    rule: "Route default/app main",
    endpoint: `127.0.0.1:${app.port}`,
    responseMs: expect.any(Number),
    durationMs: expect.any(Number),
  });
  expect(responses.map(({ json }) => json.headers["x-request-id"])).toContain(entry.requestId);
  await lintel.logged("request", ({ reason }) => reason === "bad-host");
  expect(JSON.stringify(lintel.logs)).not.toContain("hunter2");
});

// Node gives a child a socket; a container has a pipe.
const PIPED = ["-c", 'exec "$@" > >(cat)', "bash", process.execPath];
const INTO_PIPE = ["bash", ...PIPED, join(ROOT, "bin/lintel.js")];

test("workers that share a pipe lose and tear no line of the log, though it fills", async () => {
  const lintel = await startLintel(["--workers=2"], { command: INTO_PIPE });
  await lintel.apply(site("app", await backend((_, response) => response.end())));
  lintel.child.stdout.pause();
  await times(20, () => inTurn(50, () => lintel.servedBy(`${URL}${"x".repeat(1500)}`)));
  lintel.child.stdout.resume();
  await expect.poll(() => lintel.logs.filter(({ host }) => host === "app.test").length).toBe(1000);
});

test("a pipe takes many writes in one turn of the event loop", async () => {
  const program = `import { bulkWriter } from "./src/telemetry/stdout.ts";
    const write = bulkWriter(() => {});
    for (let line = 0; line < 3; line++) write("x".repeat(3999) + "\\n");
    process.reallyExit(0);`;
  const output = await outputOf("bash", [...PIPED, "--input-type=module", "--eval", program], { cwd: ROOT });
  // The last line was still being gathered.
  expect(output).toHaveLength(2 * 4000);
});

test.for([
  ["socket", undefined],
  ["pipe", INTO_PIPE],
])("a blocked stdout %s drops and counts lines, and stalls neither traffic nor a shutdown", async ([, command]) => {
  const lintel = await startLintel([], { command });
  await lintel.apply(site("app", await backend((_, response) => response.end())));
  lintel.child.stdout.pause();
  const statuses = await times(8, () => inTurn(200, () => lintel.servedBy(`${URL}${"x".repeat(3400)}`)));
  expect(new Set(statuses.flat())).toEqual(new Set([200]));
  expect(await lintel.metric("lintel_log_lines_dropped_total")).toBeGreaterThan(100);
  lintel.child.kill("SIGTERM");
  await once(lintel.child, "exit");
  lintel.child.stdout.resume();
});

test("a full disk under the log holds up no shutdown", async () => {
  const command = ["sh", "-c", 'exec "$@" >/dev/full', "sh", process.execPath, join(ROOT, "bin/lintel.js")];
  const admin = await freePort();
  const lintel = launch(
    ["run", "--dir", scratchDirectory(), ...ANY_PORTS, `--admin=127.0.0.1:${admin}`, "--workers=1"],
    { command },
  );
  lintel.ports.admin = admin;
  await lintel.ready();
  await lintel.stop();
  expect(await lintel.exited).toEqual([0, null]);
});

test("traces go to a collector, as children of the caller's span and parents of the backend's", async ({
  lintel: untraced,
}) => {
  const spans = [];
  const collector = await backend(async (request, response) => {
    spans.push(
      ...(await readJson(request)).resourceSpans.flatMap(({ scopeSpans }) =>
        scopeSpans.flatMap((scope) => scope.spans),
      ),
    );
    response.end("{}");
  });
  const lintel = await startLintel([`--otlp-endpoint=http://127.0.0.1:${collector.port}`, "--trace-ratio=0"]);
  const objects = site("app", await echo());
  await Promise.all([lintel.apply(objects), untraced.apply(objects)]);
  const [traceId, parentSpanId] = ["0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"];
  const headers = { traceparent: `00-${traceId}-${parentSpanId}-01`, tracestate: "vendor=1" };
  expect((await untraced.request(URL, { headers })).json.headers).toMatchObject(headers);

  const { json } = await lintel.request(URL, { headers });
  await until("the span", () => spans.length > 0);
  expect(spans).toMatchObject([{ traceId, parentSpanId, name: "GET default/app", kind: 2 }]);
  expect(json.headers).toMatchObject({ traceparent: `00-${traceId}-${spans[0].spanId}-01`, tracestate: "vendor=1" });
  await lintel.logged("request", (entry) => entry.traceId === traceId);
});

test("the admin API lists, searches and explains, without secrets, and only for loopback", async ({ lintel }) => {
  const filters = [{ requestHeaders: { set: { Authorization: "hunter2" } } }];
  await lintel.apply(
    site("app", await echo(), { filters }, { tls: { secretName: "tls" } }),
    tlsSecret("tls", await signed("app.test")),
    route("lost", { hostnames: ["lost.test"], rules: [to("missing")] }),
  );
  const answers = await Promise.all(
    ["hosts?q=APP.test", "certificates", "diagnostics?q=lost", "explain?url=https://app.test/x"].map((path) =>
      lintel.admin(`/api/${path}`),
    ),
  );
  expect(answers.map(({ json }) => json)).toMatchObject([
    {
      total: 1,
      items: [
        {
          host: "app.test",
          tls: "default/tls",
          filters: ["requestHeaders"],
          backends: [{ endpoints: [{ state: "ready" }] }],
        },
      ],
    },
    { total: 1, items: [{ host: "app.test", issuer: "CN=Lintel test authority" }] },
    { total: 1, items: [{ reason: "BackendNotFound" }] },
    { outcome: "forwarded to a backend", winner: { rule: "Route default/app rules[0]" } },
  ]);
  expect(answers.map(({ text }) => text).join()).not.toMatch(/hunter2|PRIVATE/);
  expect((await lintel.admin("/api/explain?url=ftp://x")).status).toBe(400);
  expect((await lintel.admin("/api/hosts", { method: "DELETE" })).status).toBe(405);

  const rebound = { headers: { Host: "evil.test" } };
  const statuses = await Promise.all(
    ["/", "/api/hosts", "/metrics", "/healthz", "/readyz"].map(
      async (path) => (await lintel.admin(path, rebound)).status,
    ),
  );
  expect(statuses).toEqual([403, 403, 200, 200, 200]);
});
