// The client is ngtcp2's, which shares no code with the server's QUIC library.
import { spawn } from "node:child_process";
import { hash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect } from "vitest";
import { readFields } from "../../src/proxy/http3/fields.ts";
import { backend, echo, tcpBackend } from "../support/backends.ts";
import { authority, signed } from "../support/certificates.ts";
import { defer } from "../support/cleanup.ts";
import { listenTo } from "../support/clients.ts";
import { scratchDirectory } from "../support/lintel.ts";
import { configMap, site, tlsSecret } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { until } from "../support/waiting.ts";

const test = testWithLintel("--http3=127.0.0.1:0", "--default-certificate=default/quic", "--workers=2");

/** Gives the client's account as it goes, and `done` with the reply. */
function http3(lintel, host, { upload = undefined, verbose = true } = {}) {
  const directory = scratchDirectory();
  if (upload) writeFileSync(join(directory, "upload"), upload);
  const flags = [
    `--download=${directory}`,
    `--sni=${host}`,
    "--exit-on-all-streams-close",
    "--no-quic-dump",
    "--timeout=10s",
    ...(verbose ? [] : ["--no-http-dump"]),
  ];
  if (upload) flags.push(`--data=${directory}/upload`, "--http-method=POST");
  const child = spawn("gtlsclient", [...flags, "127.0.0.1", lintel.ports.http3, `https://${host}/reply?a=1`], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  defer(() => child.kill());
  const heard = listenTo(child.stderr);
  const done = once(child, "close").then(() => ({
    status: Number(/\[:status: (\d+)\]/.exec(heard.text)?.[1]),
    body: readdirSync(directory)
      .filter((name) => name !== "upload")
      .map((name) => readFileSync(join(directory, name)))[0],
    account: heard.text,
  }));
  return { heard, done, child };
}

/** Resolves once both workers have restarted with a certificate for `names`. */
async function serve(lintel, names, ...objects) {
  const before = lintel.logs.length;
  await lintel.apply(tlsSecret("quic", await signed(...names)), ...objects);
  await until(
    "HTTP/3",
    () => lintel.logs.slice(before).filter((entry) => entry.names?.includes(names[0])).length === 2,
  );
}

test("a request goes through the same rules and filters, and is advertised only where it is served", async ({
  lintel,
}) => {
  const app = await echo("app");
  const guarded = site("vault", app, {}, { tls: { clientAuth: { caConfigMapName: "ca", mode: "Optional" } } });
  const filters = [{ responseHeaders: { add: { "Set-Cookie": "a={client_ip}", 7: "digits" } } }];
  await serve(
    lintel,
    ["app.test", "vault.test"],
    site("app", app, { filters }),
    site("else", app),
    guarded,
    configMap("ca", { "ca.crt": authority.cert }),
  );

  const { status, body, account } = await http3(lintel, "app.test").done;
  expect([status, JSON.parse(body)]).toMatchObject([
    200,
    { method: "GET", url: "/reply?a=1", headers: { host: "app.test", "x-forwarded-proto": "https" } },
  ]);
  expect(account).toContain("[set-cookie: a=127.0.0.1]");
  await lintel.logged("request", ({ protocol, host }) => protocol === "HTTP/3" && host === "app.test");

  const advert = async (url) => (await lintel.request(url)).headers["alt-svc"];
  expect(
    await Promise.all(
      ["https://app.test/", "https://else.test/", "https://vault.test/", "http://app.test/"].map(advert),
    ),
  ).toEqual([`h3=":${lintel.ports.http3}"; ma=86400`, undefined, undefined, undefined]);
  expect([(await http3(lintel, "vault.test").done).status, (await http3(lintel, "else.test").done).status]).toEqual([
    421, 421,
  ]);
});

test("large bodies arrive whole in both directions", async ({ lintel }) => {
  await serve(
    lintel,
    ["app.test"],
    site("app", await backend(async (request, response) => response.end(await buffer(request)))),
  );
  const upload = randomBytes(6 * 2 ** 20);
  const { status, body } = await http3(lintel, "app.test", { upload, verbose: false }).done;
  expect([status, hash("sha256", body)]).toEqual([200, hash("sha256", upload)]);
});

test("a response streams, with its trailers", async ({ lintel }) => {
  const { promise: responding, resolve } = Promise.withResolvers();
  await serve(lintel, ["app.test"], site("app", await backend((_, response) => resolve(response))));
  const { heard, done } = http3(lintel, "app.test");
  const response = await responding;
  response.write("first");
  await heard.until("first");
  response.addTrailers({ "X-Sum": "2" });
  response.end("second");
  expect(await done).toMatchObject({
    body: Buffer.from("firstsecond"),
    account: expect.stringContaining("[x-sum: 2]"),
  });
});

test("an upload that runs far ahead of its backend is reset, not kept", async ({ lintel }) => {
  await serve(lintel, ["app.test"], site("app", await tcpBackend((socket) => socket.pause())));
  const { child, done } = http3(lintel, "app.test", { upload: Buffer.alloc(64 * 2 ** 20), verbose: false });
  await until(
    "the reset",
    () => lintel.logs.some(({ protocol, status }) => protocol === "HTTP/3" && status === 499),
    120_000,
  );
  child.kill();
  expect((await done).status).toBeNaN();
});

test("a rotation restarts the listener with the new certificate's names", async ({ lintel }) => {
  const app = await echo("app");
  await serve(lintel, ["old.test"], site("old", app), site("new", app));
  expect([(await http3(lintel, "old.test").done).status, (await http3(lintel, "new.test").done).status]).toEqual([
    200, 421,
  ]);
  await serve(lintel, ["new.test"]);
  expect([(await http3(lintel, "old.test").done).status, (await http3(lintel, "new.test").done).status]).toEqual([
    421, 200,
  ]);
});

test.for([
  { a: "b\r\nc: d" },
  { "a b": "c" },
  { A: "b" },
  { ":path": "/ HTTP/1.1\r\n" },
  { ":method": "GET /" },
  { ":other": "x" },
  { "transfer-encoding": "chunked" },
  { "content-length": ["1", "2"] },
  { host: "else.test" },
])("%j is malformed", (fields) => {
  const sound = { ":method": "GET", ":scheme": "https", ":authority": "app.test", ":path": "/" };
  expect([readFields(sound, false)?.target, readFields({ ...sound, ...fields }, false)]).toEqual(["/", undefined]);
});
