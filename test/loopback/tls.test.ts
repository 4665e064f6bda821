import { expect } from "vitest";
import { backend, backendCertificate, echo } from "../support/backends.ts";
import { authority, issue, signed } from "../support/certificates.ts";
import { handshake, servedCertificate } from "../support/clients.ts";
import { startLintel } from "../support/lintel.ts";
import {
  backedBy,
  configMap,
  ingress,
  ingressPath,
  ingressRule,
  route,
  secret,
  site,
  tlsSecret,
  to,
} from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

const subjectFor = async (lintel, name) => (await servedCertificate(lintel.ports.https, name)).subject;

test("SNI picks the exact name, then the wildcard, then the fallback", async ({ lintel }) => {
  const tls = [
    { hosts: ["*.app.test"], secretName: "wildcard" },
    { hosts: ["own.app.test"], secretName: "own" },
  ];
  const rules = ["own.app.test", "plain.app.test"].map((host) => ingressRule(host, ingressPath("/", "app")));
  await lintel.apply(
    ingress("app", { tls, rules }),
    tlsSecret("wildcard", await signed("*.app.test")),
    tlsSecret("own", await signed("own.app.test")),
    backedBy("app", await echo("app")),
  );
  expect(await subjectFor(lintel, "OWN.app.test")).toBe("CN=own.app.test");
  expect(await subjectFor(lintel, "plain.app.test")).toBe("CN=*.app.test");
  expect(await subjectFor(lintel, "unrouted.app.test")).toBe("CN=*.app.test");
  expect(await subjectFor(lintel, "a.b.app.test")).toBe("CN=Lintel fallback certificate");
  expect(await subjectFor(lintel, "")).toBe("CN=Lintel fallback certificate");
  expect(await lintel.servedBy("https://own.app.test/", { ca: authority.cert })).toBe("app");
  expect(await lintel.servedBy("http://own.app.test/")).toBe("app");
});

test("ALPN prefers HTTP/2", async ({ lintel }) => {
  const agreed = async (...ALPNProtocols) =>
    (await handshake(lintel.ports.https, "app.test", { ALPNProtocols })).alpnProtocol;
  expect([await agreed("http/1.1", "h2"), await agreed("http/1.1")]).toEqual(["h2", "http/1.1"]);
});

test("the operator's default certificate takes the place of the self-signed one", async () => {
  const lintel = await startLintel(["--default-certificate", "ops/default"]);
  await lintel.logged("Secret ops/default is not found");
  await lintel.apply(tlsSecret("ops/default", await signed("default.test")));
  await lintel.apply(
    route("tenant", { tls: { secretName: "mine" }, rules: [to("app")] }),
    tlsSecret("mine", await signed("mine.test")),
  );
  expect(await subjectFor(lintel, "anything.test")).toBe("CN=default.test");
});

test("a Route with TLS redirects plain HTTP, unless told not to", async ({ lintel }) => {
  const app = await echo("app");
  await lintel.apply(site("app", app, {}, { tls: { secretName: "app" } }), tlsSecret("app", await signed("app.test")));
  expect(await lintel.request("http://app.test/a?b")).toMatchObject({
    status: 308,
    headers: { location: "https://app.test/a?b" },
  });
  const direct = await lintel.request(`http://app.test:${lintel.ports.http}/`);
  expect(direct.headers.location).toBe(`https://app.test:${lintel.ports.https}/`);
  expect((await lintel.request("http://app.test/", { headers: { "X-Forwarded-Proto": "https" } })).status).toBe(308);

  await lintel.apply(site("app", app, {}, { tls: { secretName: "app", redirect: false } }));
  expect(await lintel.servedBy("http://app.test/")).toBe("app");
});

const TRUSTING = { serverName: "backend.test", caConfigMapName: "ca" };

test.for(["HTTPS", "H2"])("a %s backend must prove its name to a trusted authority", async (protocol, { lintel }) => {
  const app = await echo("app", { protocol });
  const outcomeWith = async (tls) => {
    await lintel.apply(
      site("app", app, { upstream: { protocol, tls } }),
      configMap("ca", { "ca.crt": authority.cert }),
      secret("ca", { "ca.crt": authority.cert }),
    );
    const { json, reason } = await lintel.request("http://app.test/");
    return json?.name ?? reason;
  };
  expect(await outcomeWith(TRUSTING)).toBe("app");
  expect(await outcomeWith({ serverName: "backend.test", caSecretName: "ca" })).toBe("app");
  expect(await outcomeWith({ serverName: "backend.test" })).toBe("backend-tls-failed");
  expect(await outcomeWith({ ...TRUSTING, serverName: "other.test" })).toBe("backend-tls-failed");
  expect(await outcomeWith({ ...TRUSTING, caConfigMapName: "missing" })).toBe("broken-rule");
  expect(await outcomeWith({ insecureSkipVerify: true })).toBe("app");
});

test("a backend's default name is its Service's", async ({ lintel }) => {
  const app = await echo("app", { protocol: "HTTPS", tls: await signed("app.default.svc") });
  await lintel.apply(
    site("app", app, { upstream: { tls: { caConfigMapName: "ca" } } }),
    configMap("ca", { "ca.crt": authority.cert }),
  );
  expect(await lintel.servedBy("http://app.test/")).toBe("app");
});

test("a backend is shown the client certificate, and then its successor", async ({ lintel }) => {
  const tls = { ...backendCertificate, ca: authority.cert, requestCert: true };
  const app = await backend(({ socket }, response) => response.end(socket.getPeerCertificate().subject.CN), {
    protocol: "HTTPS",
    tls,
  });
  await lintel.apply(
    site("app", app, { upstream: { tls: { ...TRUSTING, clientSecretName: "client" } } }),
    configMap("ca", { "ca.crt": authority.cert }),
  );
  for (const name of ["first.client", "second.client"]) {
    await lintel.apply(tlsSecret("client", await signed(name)));
    expect((await lintel.request("http://app.test/")).text).toBe(name);
  }
  await lintel.apply(tlsSecret("client", await issue(["stranger"])));
  expect((await lintel.request("http://app.test/")).status).toBe(502);
});

test.for([
  ["kubernetes.io/h2c", "H2C", "2.0"],
  ["grpc", "H2C", "2.0"],
  ["https", "HTTPS", "1.1"],
  ["h2", "H2", "2.0"],
  ["kubernetes.io/ws", "HTTP", "1.1"],
])("appProtocol %s selects %s", async ([appProtocol, protocol, httpVersion], { lintel }) => {
  const upstream = ["HTTPS", "H2"].includes(protocol) ? { tls: { insecureSkipVerify: true } } : {};
  await lintel.apply(
    route("app", { hostnames: ["app.test"], rules: [to("app", { upstream })] }),
    backedBy("app", await echo("app", { protocol }), { appProtocol }),
  );
  expect((await lintel.request("http://app.test/")).json).toMatchObject({ httpVersion });
});
