import { expect } from "vitest";
import { echo, tcpBackend } from "../support/backends.ts";
import { signed } from "../support/certificates.ts";
import { exchangeBytes, handshake, servedCertificate } from "../support/clients.ts";
import { annotated, nginxIngress } from "../support/nginx-objects.ts";
import { backedBy, configMap, createdOn, route, tlsSecret, to } from "../support/objects.ts";
import { freePort } from "../support/servers.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { until } from "../support/waiting.ts";
import { from, stageOn } from "./nginx/stage.ts";

const test = testWithLintel(
  "--nginx-class=nginx",
  "--nginx-configmap=nginx/config",
  "--nginx-tcp-services=nginx/tcp",
  "--nginx-default-backend=nginx/errors",
  "--default-certificate=nginx/default",
).extend({
  stage: async ({ lintel }, use) => {
    const stage = await stageOn(lintel);
    const serve = (data, annotations = {}, { beside = [], ...options } = {}) =>
      stage.serve(annotations, { ...options, beside: [configMap("nginx/config", data), ...beside] });
    await use({ ...stage, serve });
  },
});

const OWN_CLASS = { ingressClassName: "lintel" };
const WITH_TLS = { tls: [{ hosts: ["app.test"] }] };

test("the class has ingress-nginx's defaults, and Lintel's own class has none of them", async ({
  stage: { serve, get },
}) => {
  const sent = { headers: { "X-Forwarded-For": "203.0.113.9", my_header: "1" } };
  const large = { scheme: "https", method: "POST", body: Buffer.alloc(2 ** 20 + 1, "x") };
  await serve({}, {}, { spec: WITH_TLS });
  const { json, headers } = await get("/", { scheme: "https", ...sent });
  expect(json.headers).toMatchObject({
    "x-forwarded-for": "127.0.0.1",
    "x-original-forwarded-for": "203.0.113.9",
    "x-real-ip": "127.0.0.1",
    "x-scheme": "https",
    "x-forwarded-scheme": "https",
  });
  expect([json.headers.my_header, headers.server, headers["strict-transport-security"]]).toEqual([
    undefined,
    undefined,
    "max-age=31536000; includeSubDomains",
  ]);
  expect([(await get()).status, (await get("/", large)).status]).toEqual([308, 413]);

  await serve({}, { "upstream-vhost": "inner.test" }, { spec: { ...WITH_TLS, ...OWN_CLASS } });
  expect((await get("/", sent)).json.headers).toMatchObject({ my_header: "1", host: "inner.test" });
  expect(await get("/", large)).toMatchObject({
    status: 200,
    headers: expect.not.objectContaining({ "strict-transport-security": expect.anything() }),
  });
});

test("hosts merge across namespaces, the oldest wins a path, and a wildcard gets none of the host's requests", async ({
  stage: { serve, get },
}) => {
  const guest = nginxIngress("team/web", {}, { paths: [["/shop"], ["/team"]], metadata: createdOn(2) });
  const beside = [
    guest,
    backedBy("team/app", await echo("team")),
    nginxIngress("wide", {}, { host: "*.test" }),
    backedBy("nginx/errors", await echo("errors")),
  ];
  await serve({}, {}, { paths: [["/shop"]], metadata: createdOn(1), beside });
  expect([(await get("/shop")).json.name, (await get("/team")).json.name, (await get("/else")).json.name]).toEqual([
    "app",
    "team",
    "errors",
  ]);
});

test("an nginx Ingress cannot take a Route's host, and on Lintel's class a guest's snippet stays with the guest", async ({
  stage: { serve, get, app },
}) => {
  const owner = (spec) => [
    route("owner/web", { hostnames: ["app.test"], rules: [to("app")], ...spec }, createdOn(1)),
    backedBy("owner/app", app),
  ];
  await serve({}, { "permanent-redirect": "https://evil.test" }, { paths: [["/x"]], beside: owner() });
  expect((await get("/x")).status).toBe(200);
  await serve(
    {},
    { "server-snippet": "return 418;" },
    { paths: [["/x"]], spec: OWN_CLASS, beside: owner({ shareWith: ["default"] }) },
  );
  expect([(await get("/x")).status, (await get("/y")).status]).toEqual([418, 200]);
});

test.for([
  ["enable-modsecurity", "true"],
  [
    "auth-snippet",
    "access_by_lua_block { ngx.exit(403) }",
    { "auth-url": "http://127.0.0.1:1/", "configuration-snippet": "return 200;" },
  ],
  ["configuration-snippet", "limit_except GET { deny all; }"],
  ["configuration-snippet", 'add_header "unclosed;'],
  ["whitelist-source-range", "10.0.0.0/8, office"],
  ["auth-type", "digest"],
  ["auth-url", "http://$http_x_auth_host/"],
])(
  "%s that cannot be applied closes its own paths until it is waived",
  async ([name, value, more = {}], { stage: { serve, get, lintel } }) => {
    const options = { paths: [["/closed"]], beside: [nginxIngress("open")] };
    await serve({}, { ...more, [name]: value }, options);
    expect([(await get("/closed")).reason, (await get("/")).status]).toEqual(["broken-rule", 200]);
    await lintel.logged(`name ${name} in the annotation lintel.dev/waive`);
    await serve({}, { ...more, [name]: value, "lintel.dev/waive": name }, options);
    expect((await get("/closed")).status).toBe(200);
  },
);

test("a server-snippet that cannot be translated closes the host, and a waiver keeps the rest of it", async ({
  stage: { serve, get },
}) => {
  const [annotations, options] = [
    { "server-snippet": "deny 127.0.0.2; sub_filter a b;" },
    { beside: [nginxIngress("team/other", {}, { paths: [["/other"]] })] },
  ];
  await serve({}, annotations, options);
  expect((await get("/other")).reason).toBe("broken-rule");
  await serve({}, { ...annotations, "lintel.dev/waive": "server-snippet" }, options);
  expect([(await get()).status, (await get("/", from("127.0.0.2"))).status]).toEqual([200, 403]);
});

test("the class is closed while its ConfigMap is missing, or asks for a protection that Lintel lacks", async ({
  stage: { serve, get, lintel },
}) => {
  await serve({ "enable-modsecurity": "true" });
  expect((await get()).reason).toBe("broken-rule");
  await serve({ "enable-modsecurity": "true" }, { "enable-modsecurity": false });
  expect((await get()).status).toBe(200);
  await serve({ "enable-modsecurity": "true" });
  await lintel.apply({
    ...configMap("nginx/config", { "enable-modsecurity": "true" }),
    metadata: {
      namespace: "nginx",
      name: "config",
      annotations: annotated({ "lintel.dev/waive": "enable-modsecurity" }),
    },
  });
  expect((await get()).status).toBe(200);
  await lintel.delete("ConfigMap nginx/config");
  expect((await get()).reason).toBe("broken-rule");
});

test("the ConfigMap sets defaults, headers, HSTS and compression", async ({ stage: { serve, get } }) => {
  const data = {
    "proxy-body-size": "1",
    "hsts-max-age": "60",
    "hsts-include-subdomains": "false",
    "hsts-preload": "true",
    "use-gzip": "true",
    "gzip-min-length": "1",
    "proxy-set-headers": "nginx/in",
    "add-headers": "nginx/out",
    "enable-underscores-in-headers": "true",
    "allow-backend-server-header": "true",
    "http-redirect-code": "301",
    "block-user-agents": "~*crawler",
    "location-snippet": "add_header X-Path $location_path;",
  };
  await serve(
    data,
    {},
    { spec: WITH_TLS, beside: [configMap("nginx/in", { "X-In": "$host" }), configMap("nginx/out", { "X-Out": "1" })] },
  );
  const secure = (options = {}) => get("/", { scheme: "https", ...options });
  expect(await secure({ headers: { a_b: "1" } })).toMatchObject({
    headers: { "strict-transport-security": "max-age=60; preload", "x-out": "1", "x-path": "/", server: "echo" },
    json: { headers: { "x-in": "app.test", a_b: "1" } },
  });
  expect((await secure({ method: "HEAD", headers: { "Accept-Encoding": "gzip" } })).headers.vary).toBe(
    "Accept-Encoding",
  );
  const refused = [
    await get(),
    await secure({ method: "POST", body: "xx" }),
    await secure({ headers: { "User-Agent": "A Crawler" } }),
  ];
  expect(refused.map(({ status }) => status)).toEqual([301, 413, 403]);
});

test("the ConfigMap says which proxies are believed", async ({ stage: { serve, get } }) => {
  const headers = {
    "X-Forwarded-For": "203.0.113.9",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "outer.test",
    "CF-Connecting-IP": "203.0.113.7",
  };
  const seen = async (address) => (await get("/", from(address, { headers }))).json.headers;
  await serve({
    "use-forwarded-headers": "true",
    "proxy-real-ip-cidr": "127.0.0.2/32",
    "compute-full-forwarded-for": "true",
  });
  expect(await seen("127.0.0.2")).toMatchObject({
    "x-real-ip": "203.0.113.9",
    "x-forwarded-for": "203.0.113.9, 127.0.0.2",
    "x-scheme": "https",
    host: "outer.test",
  });
  expect(await seen("127.0.0.3")).toMatchObject({ "x-real-ip": "127.0.0.3", "x-scheme": "http", host: "app.test" });
  await serve({ "enable-real-ip": "true", "forwarded-for-header": "CF-Connecting-IP" });
  expect(await seen("127.0.0.2")).toMatchObject({ "x-forwarded-for": "203.0.113.7", "x-scheme": "http" });
});

test("the ConfigMap turns the PROXY protocol on, and sets the TLS versions", async ({ stage: { serve, lintel } }) => {
  const beside = [tlsSecret("nginx/default", await signed("default.test"))];
  await serve(
    { "use-proxy-protocol": "true", "proxy-real-ip-cidr": "127.0.0.2", "ssl-protocols": "TLSv1.3" },
    {},
    { spec: WITH_TLS, beside },
  );
  const via = (port) =>
    exchangeBytes(
      lintel.ports.http,
      `PROXY TCP4 203.0.113.9 10.0.0.1 4711 ${port}\r\nGET / HTTP/1.0\r\nHost: app.test\r\n\r\n`,
      from("127.0.0.2"),
    );
  expect(await via(443)).toContain('"x-real-ip":"203.0.113.9"');
  expect(await via(80)).toContain("308");
  expect((await servedCertificate(lintel.ports.https, "app.test")).subject).toBe("CN=default.test");
  await expect(handshake(lintel.ports.https, "app.test", { maxVersion: "TLSv1.2" })).rejects.toThrow(
    "protocol version",
  );
});

test("tcp-services opens and closes ports, with the PROXY protocol on either side", async ({ stage: { serve } }) => {
  const [plain, proxied] = [await freePort(), await freePort()];
  const db = backedBy(
    "data/db",
    await tcpBackend((socket) =>
      socket.on("data", (chunk) => socket.write(chunk) && chunk.includes("bye") && socket.end()),
    ),
  );
  await serve(
    {},
    {},
    { beside: [db, configMap("nginx/tcp", { [plain]: "data/db:80", [proxied]: "data/db:http:PROXY:PROXY" })] },
  );
  expect(await exchangeBytes(plain, "bye")).toBe("bye");
  expect(await exchangeBytes(proxied, "PROXY TCP4 203.0.113.9 10.0.0.1 1 2\r\nbye")).toMatch(
    /^PROXY TCP4 203\.0\.113\.9 127\.0\.0\.1 \d+ \d+\r\nbye$/,
  );
  await serve({});
  expect(
    await until("the port to close", () =>
      exchangeBytes(plain, "bye").then(
        () => false,
        ({ code }) => code,
      ),
    ),
  ).toBe("ECONNREFUSED");
});

test("a plain path of any length is served, and harms no other", async ({ lintel, stage }) => {
  const long = `/${"a.".repeat(1000)}`;
  const paths = [long, long.repeat(100)].map((path) => [path, "ImplementationSpecific"]);
  await stage.serve({}, {}, { paths });
  expect([await lintel.servedBy(`http://app.test${long}x`), await lintel.servedBy("http://app.test/a.")]).toEqual([
    "app",
    404,
  ]);
});
