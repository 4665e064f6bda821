// Clients that share no code with Node: curl, h2load and Chromium.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { WebSocketServer } from "ws";
import { backend, echo } from "../support/backends.ts";
import { openBrowser } from "../support/browser.ts";
import { authority, signed } from "../support/certificates.ts";
import { execute, outputOf, scratchDirectory } from "../support/lintel.ts";
import { site, tlsSecret } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel(
  "--listener=v6=http://[::1]:0",
  "--listener=proxied=http://127.0.0.1:0",
  "--proxy-protocol=proxied=127.0.0.1",
);

async function serve(lintel, endpoint, upstream = {}) {
  await lintel.apply(
    site("app", endpoint, { upstream }, { tls: { secretName: "app", redirect: false } }),
    tlsSecret("app", await signed("app.test")),
  );
}

function curl(lintel, scheme, flags, { at = `127.0.0.1:${lintel.ports[scheme]}`, input = undefined } = {}) {
  const ca = join(scratchDirectory(), "ca.pem");
  writeFileSync(ca, authority.cert);
  return execute(
    "curl",
    ["-sS", "--noproxy", "*", "--cacert", ca, "--connect-to", `::${at}`, ...flags, `${scheme}://app.test/`],
    { input },
  );
}

test.for([
  ["http", "--http1.0", "1.1"],
  ["http", "--http1.1", "1.1"],
  ["http", "--http2", "1.1"],
  ["http", "--http2-prior-knowledge", "2"],
  ["https", "--http1.0", "1.1"],
  ["https", "--http1.1", "1.1"],
  ["https", "--http2", "2"],
])("curl uploads over %s with %s", async ([scheme, flag, version], { lintel }) => {
  await serve(lintel, await echo());
  const input = "x".repeat(2_000_000);
  const { stdout } = await curl(lintel, scheme, [flag, "--data-binary", "@-", "-w", "\n%{http_version}"], { input });
  const [json, used] = stdout.split("\n");
  expect([JSON.parse(json).body.length, used]).toEqual([input.length, version]);
});

test("curl over IPv6, and behind its own PROXY header", async ({ lintel }) => {
  await serve(lintel, await echo());
  const clientOf = async (flags, at) =>
    JSON.parse((await curl(lintel, "http", flags, { at })).stdout).headers["x-real-ip"];
  expect(await clientOf([], `[::1]:${lintel.ports.v6}`)).toBe("::1");
  expect(await clientOf(["--haproxy-protocol"], `127.0.0.1:${lintel.ports.proxied}`)).toBe("127.0.0.1");
});

test.for(["--http1.0", "--http1.1", "--http2-prior-knowledge"])(
  "curl %s fails on a response that is cut short",
  async (flag, { lintel }) => {
    await serve(lintel, await backend((_, response) => response.write("partial", () => response.destroy())));
    expect((await curl(lintel, "http", [flag])).code).toBeOneOf([16, 18, 56, 92]);
  },
);

test.for([
  ["http", "HTTP"],
  ["https", "HTTP"],
  ["https", "H2C"],
])("h2load multiplexes over %s to a %s backend", async ([scheme, protocol], { lintel }) => {
  await serve(lintel, await backend((_, response) => response.end("x".repeat(20_000)), { protocol }), { protocol });
  const report = await outputOf("h2load", [
    "-n3000",
    "-c4",
    "-m50",
    "-H:authority: app.test",
    `${scheme}://127.0.0.1:${lintel.ports[scheme]}/`,
  ]);
  expect(report).toMatch(/Application protocol: h2.*3000 succeeded, 0 failed.*3000 2xx.*\(60000000\) data/s);
});

test("Chromium loads a page, hears events and opens a WebSocket, all over HTTP/2", async ({ lintel }) => {
  const endpoint = await backend(({ url }, response) => {
    if (url === "/events") response.writeHead(200, { "Content-Type": "text/event-stream" }).write("data: an event\n\n");
    else response.writeHead(200, { "Content-Type": "text/html" }).end("<title>Behind Lintel</title>");
  });
  new WebSocketServer({ server: endpoint.server }).on("connection", (socket) =>
    socket.on("error", () => {}).send("a message"),
  );
  await serve(lintel, endpoint);
  const page = await openBrowser(`--host-resolver-rules=MAP app.test 127.0.0.1:${lintel.ports.https}, MAP * ~NOTFOUND`);
  await page.goto("https://app.test/");
  const heard = await page.evaluate(() => {
    const first = (source) => new Promise((resolve) => source.addEventListener("message", ({ data }) => resolve(data)));
    return Promise.all([first(new EventSource("/events")), first(new WebSocket("wss://app.test/socket"))]);
  });
  expect([await page.title(), ...heard]).toEqual(["Behind Lintel", "an event", "a message"]);
  await page.close();
  expect(await lintel.logged("request", ({ path }) => path === "/socket")).toMatchObject({
    protocol: "HTTP/2",
    status: 101,
  });
});
