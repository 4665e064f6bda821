import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { echo, webSocketEcho } from "../support/backends.ts";
import { cli, launch, scratchDirectory } from "../support/lintel.ts";
import { inTurn, tally, times } from "../support/waiting.ts";

async function dev(...targets) {
  const lintel = launch(["dev", "-p", "0", ...targets]);
  lintel.ports.http = Number((await lintel.logged("Listening on http://127.0.0.1:")).msg.split(":").at(-1));
  return lintel;
}

test("the first matching target wins, WebSockets work, and the log is for people", async () => {
  const [api, chat, web] = [await echo("api"), await webSocketEcho(), await echo("web")];
  const lintel = await dev(
    `api at http://localhost:${api.port} if ^/api`,
    `:${chat.port} if socket`,
    `http://127.0.0.1:${web.port}/base`,
    `late at :${api.port} if ^/page`,
  );
  expect((await lintel.request("http://localhost/api/socket?a=1")).json).toMatchObject({
    name: "api",
    url: "/api/socket?a=1",
    headers: { host: "localhost" },
  });
  expect((await lintel.request("http://localhost/page")).json).toMatchObject({ name: "web", url: "/base/page" });
  expect(await (await lintel.webSocket("ws://localhost/my/socket")).roundTrip("hello")).toBe("hello");
  expect((await lintel.logged("/api/socket")).msg).toMatch(/^\d\d:\d\d:\d\d 200 GET \/api\/socket\?a=1 -> api \d+ ms$/);
  await lintel.logged("never: an earlier target takes everything");
  web.kill();
  expect((await lintel.request("http://localhost/gone")).status).toBe(502);
  expect((await lintel.logged("/gone")).msg).toContain("ECONNREFUSED");
});

test("a server that takes localhost for IPv6 is reached, however many requests come", async () => {
  const lintel = await dev(`localhost:${(await echo("six", { address: "::1" })).port}`);
  expect(tally(await inTurn(150, () => lintel.servedBy("http://localhost/")))).toEqual({ six: 150 });
});

test("a command starts on its first request, again after it exits, and stops with the proxy", async () => {
  const directory = scratchDirectory();
  const server = `require("node:fs").appendFileSync("starts", process.pid + "\\n");
    require("node:http").createServer(({ url }, response) => response.end("up", () => url === "/quit" && process.exit(3))).listen(process.env.PORT, () => console.log("ready"));`;
  writeFileSync(join(directory, "server.cjs"), server);
  const starts = () => readFileSync(join(directory, "starts"), "utf8").trim().split("\n").map(Number);
  const lintel = await dev(
    "broken at run exit 7 if ^/broken",
    `web at run '"${process.execPath}" server.cjs; true' in ${directory}`,
  );
  expect(existsSync(join(directory, "starts"))).toBe(false);

  expect(await times(5, async () => (await lintel.request("http://localhost/")).text)).toEqual(new Array(5).fill("up"));
  expect(starts()).toHaveLength(1);
  await lintel.logged("web | ready");
  await lintel.request("http://localhost/quit");
  await lintel.logged("web exited");
  await expect.poll(() => lintel.servedBy("http://localhost/")).toBe(200);
  expect((await lintel.request("http://localhost/broken")).status).toBe(502);
  await lintel.logged("broken exited with 7");

  await lintel.stop();
  expect(starts()).toHaveLength(2);
  expect((await lintel.exited)[0]).toBe(0);
  await expect.poll(() => readFile(`/proc/${starts()[1]}/cmdline`, "utf8").catch(() => "")).toBe("");
});

test.for([
  ["api on http://localhost:1", "is not a target; write [NAME at] URL"],
  ["ftp://localhost", "is not a target"],
  [":1 if (", "is not a usable regular expression"],
  ["run true in /no/such/place", "/no/such/place: no such directory"],
])("%s is a wrong call", async ([target, message]) => {
  expect(await cli(["dev", "-p", "0", target])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
