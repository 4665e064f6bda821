import { once } from "node:events";
import { statSync, writeFileSync } from "node:fs";
import { Agent } from "node:http";
import { createServer } from "node:net";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { backend, echo, rawBackend, tcpBackend, webSocketEcho } from "../support/backends.ts";
import { defer } from "../support/cleanup.ts";
import { connectHttp2, rawConnection } from "../support/clients.ts";
import { grpcBackend, grpcClient } from "../support/grpc.ts";
import { ANY_PORTS, cli, launch, scratchDirectory, startLintel, writeAtomically } from "../support/lintel.ts";
import { site } from "../support/objects.ts";
import { inTurn, steadily, times, until } from "../support/waiting.ts";

const URL = "http://app.test/";

test("the data plane is not ready before its first table, and keeps its last while the controller is away", async () => {
  const directory = scratchDirectory();
  const socket = join(directory, "table.sock");
  const save = (objects) => writeAtomically(join(directory, "app.json"), JSON.stringify(objects));
  save([...site("app", await echo("first")), ...site("old", await echo())]);
  const proxy = launch(["proxy", "--socket", socket, ...ANY_PORTS, "--shutdown-delay=0"]);
  await proxy.logged("waiting for the controller");
  expect(await proxy.admin("/readyz")).toMatchObject({ status: 503, text: "waiting for the first table\n" });
  expect((await proxy.admin("/healthz")).status).toBe(200);
  expect((await proxy.request(URL)).reason).toBe("not-ready");

  const controller = launch(["controller", "--socket", socket, "--dir", directory]);
  await proxy.ready();
  expect(statSync(socket).mode & 0o777).toBe(0o600);
  expect(await proxy.metric("lintel_workers")).toBeLessThanOrEqual(availableParallelism());
  expect((await cli(["controller", "--socket", socket, "--dir", directory])).stderr).toContain(
    "another controller is listening",
  );

  controller.child.kill("SIGKILL");
  await proxy.logged("lost the controller");
  expect([await proxy.servedBy(URL), (await proxy.admin("/readyz")).status]).toEqual(["first", 200]);

  save(site("app", await echo("second")));
  launch(["controller", "--socket", socket, "--dir", directory]);
  await expect.poll(() => proxy.servedBy(URL)).toBe("second");
  expect(await proxy.servedBy("http://old.test/")).toBe(404);
});

test("a table of another version is refused", async () => {
  const socket = join(scratchDirectory(), "table.sock");
  const future = createServer((client) =>
    client.on("error", () => {}).end('{"type":"snapshot","version":999}\n'),
  ).listen(socket);
  defer(() => future.close());
  const proxy = launch(["proxy", "--socket", socket, ...ANY_PORTS, "--shutdown-delay=0"]);
  await proxy.logged("waiting", ({ problem }) => problem.includes("version 999"));
  expect((await proxy.admin("/readyz")).status).toBe(503);
});

test("lintel run restarts a killed controller without losing a request", async () => {
  const lintel = await startLintel(["--access-log=off"]);
  await lintel.apply(site("app", await echo("app")));
  const load = steadily(2, () => lintel.servedBy(URL));
  process.kill((await lintel.processes("main.js controller"))[0].pid, "SIGKILL");
  await lintel.apply(site("later", await echo()));
  expect(Object.keys(await load.stop())).toEqual(["app"]);
});

test("connections are shared among the workers, and wait while the only one is replaced", async () => {
  const pair = await startLintel(["--workers=2"]);
  await expect.poll(() => pair.metric("lintel_workers")).toBe(2);
  await inTurn(4, () => pair.request(URL));
  await expect.poll(() => new Set(pair.logs.filter(({ msg }) => msg === "request").map(({ pid }) => pid)).size).toBe(2);
  expect(await pair.metric("lintel_requests_total", 'code="4xx"')).toBe(4);

  const single = await startLintel();
  await single.apply(site("app", await echo("app")));
  process.kill((await single.processes("lintel worker"))[0].pid, "SIGKILL");
  await single.logged("a worker died");
  expect(await single.servedBy(URL)).toBe("app");
  expect(await single.metric("lintel_worker_restarts_total")).toBe(1);
});

test("connections that were queued for a worker when it died go to the next", async () => {
  const lintel = await startLintel();
  await lintel.apply(site("app", await echo("app")));
  const [{ pid }] = await lintel.processes("lintel worker");
  process.kill(pid, "SIGSTOP");
  const outcomes = times(8, () => lintel.servedBy(URL).catch(() => "closed"));
  // This waits two seconds for the stopped worker's report, and the connections arrive meanwhile.
  await lintel.admin("/metrics");
  process.kill(pid, "SIGKILL");
  // The first had already been handed over.
  expect((await outcomes).sort()).toEqual([...Array(7).fill("app"), "closed"]);
});

test("on SIGTERM readiness fails, accepting goes on for the delay, and open requests finish", async () => {
  const lintel = await startLintel(["--shutdown-delay=1s", "--drain-timeout=30s"]);
  const held = [];
  await lintel.apply(
    site("app", await backend(({ url }, response) => (url === "/slow" ? held.push(response) : response.end()))),
  );
  const session = connectHttp2("https", { port: lintel.ports.https });
  const slow = [
    lintel.request(`${URL}slow`, { agent: new Agent({ keepAlive: true }) }),
    lintel.request("https://app.test/slow", { session }),
  ];
  await until("both to wait", () => held.length === 2);

  lintel.child.kill("SIGTERM");
  const goaway = once(session, "goaway");
  await lintel.logged("shutting down");
  expect(await lintel.admin("/readyz")).toMatchObject({ status: 503, text: "shutting down\n" });
  expect(await lintel.servedBy(URL)).toBe(200);

  expect((await goaway)[0]).toBe(0);
  await expect(lintel.request(URL)).rejects.toThrow("ECONNREFUSED");
  for (const response of held) response.end("finished");
  expect(await Promise.all(slow)).toMatchObject([
    { text: "finished", headers: { connection: "close" } },
    { text: "finished" },
  ]);
  expect((await lintel.exited)[0]).toBe(0);
});

test("what is still open at the drain deadline ends as cleanly as its protocol allows", async () => {
  const lintel = await startLintel(["--drain-timeout=300ms"]);
  const types = { "/events": "text/event-stream", "/file": "text/plain" };
  let asked = 0;
  const app = await backend(({ url }, response) => {
    asked++;
    if (types[url]) response.writeHead(200, { "Content-Type": types[url] }).write("data: 1\n\n");
  });
  const [sockets, rpc] = [await webSocketEcho(), await grpcBackend({ chat: (call) => call.write("ready") })];
  await lintel.apply(site("app", app), site("sockets", sockets), site("rpc", rpc, { upstream: { protocol: "H2C" } }));
  const call = grpcClient(lintel.ports.http, "rpc.test").chat();
  await once(call, "data");
  const outcomes = Promise.all([
    once(await lintel.webSocket("ws://sockets.test/"), "close").then(([code]) => code),
    once(call, "error").then(([{ code, details }]) => `${code} ${details}`),
    ...["events", "file", "silent"].map((path) =>
      lintel.request(URL + path).then(
        ({ text, reason }) => reason ?? text,
        () => "cut",
      ),
    ),
  ]);
  await until("every request to arrive", () => asked === 3);
  await lintel.stop();
  expect(await outcomes).toEqual([
    1001,
    expect.stringMatching(/^14 lintel: the proxy stopped/),
    "data: 1\n\n",
    "cut",
    "shutting-down",
  ]);
  await expect.poll(() => sockets.closeCodes).toEqual([1001]);
});

test("a WebSocket's frame that is under way at the drain deadline is finished first", async () => {
  const lintel = await startLintel();
  const upgrade = "Host: app.test\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n";
  const app = await rawBackend((socket) => socket.write(`HTTP/1.1 101 OK\r\n${upgrade}\x81\x04on`, "latin1"));
  await lintel.apply(site("app", app));
  const client = await rawConnection(lintel.ports.http);
  client.send(`GET / HTTP/1.1\r\n${upgrade}`);
  await client.until("\x04on");
  lintel.child.kill("SIGTERM");
  await lintel.logged("drain deadline");
  for (const socket of app.sockets) socket.write("ce\x81\x04more", "latin1");
  expect((await client.closed).split("\r\n\r\n")[1]).toBe("\x81\x04once\x88\x02\x03\xe9");
});

test("no process outlives a supervisor that is killed", async () => {
  const lintel = await startLintel();
  const family = await lintel.processes("");
  expect(family).toHaveLength(4);
  lintel.child.kill("SIGKILL");
  // The log's pipe closes only when the last process that holds it has gone.
  await lintel.exited;
});

test("a start that cannot succeed says why in one line", async () => {
  const directory = scratchDirectory();
  const { port } = await tcpBackend(() => {});
  writeFileSync(join(directory, "config"), "not: [yaml");
  const run = (...flags) => cli(["run", ...ANY_PORTS, ...flags], { env: { PATH: process.env.PATH, HOME: directory } });
  const failure = (text) => ({ code: 1, stderr: expect.stringMatching(new RegExp(`^lintel: ${text}`)) });
  expect(await run("--dir", directory, "--http", `:${port}`)).toMatchObject(
    failure(`listener http cannot use 127.0.0.1:${port}: the address is in use\n$`),
  );
  expect(await run("--dir", join(directory, "missing"))).toMatchObject(failure("cannot read the directory"));
  expect(await run()).toMatchObject(failure("no cluster is configured"));
  expect(await run("--kubeconfig", join(directory, "config"))).toMatchObject(failure("cannot load the kubeconfig"));
});

test.for([
  [["run", "--http", "localhost"], {}, '--http: "localhost" must be host:port'],
  [["run"], { LINTEL_WORKERS: "many" }, 'LINTEL_WORKERS: "many" must be a whole number from 1 to 256'],
  [["run", "--listener", "http=tcp://:1"], {}, "two listeners are named http"],
  [["run", "--proxy-protocol", "htps=10.0.0.0/8"], {}, "no listener is named htps"],
  [["run", "--trusted-proxy", "10.0.0.0/33"], {}, "must be an IP address or a range"],
  [["run", "--dir", ".", "--kubeconfig", "x"], {}, "exclude each other"],
  [["run", "--dri", "."], {}, "Did you mean --dir?"],
  [["proxy"], {}, "--socket is required"],
])("the wrong call %j exits with 2", async ([args, env, message]) => {
  expect(await cli(args, { env })).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
