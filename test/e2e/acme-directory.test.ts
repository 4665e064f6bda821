import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { json as readJson } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { rfc2136Solver } from "../../src/certificates/dns/rfc2136.ts";
import { backend, echo } from "../support/backends.ts";
import { signed } from "../support/certificates.ts";
import { servedCertificate } from "../support/clients.ts";
import { ANY_PORTS, launch, scratchDirectory, writeAtomically } from "../support/lintel.ts";
import { backedBy, ingress, ingressPath, ingressRule, route, tlsSecret, to } from "../support/objects.ts";
import { startPebble } from "../support/pebble.ts";
import { steadily, until } from "../support/waiting.ts";

const HOST = "shop.acme.test";
const ordering = (name, hostnames, more = {}) =>
  route(name, { hostnames, tls: { acme: true }, rules: [to("app")], ...more });
const tsig = ({ dns }, secret = dns.secret) => [
  `--acme-dns-server=127.0.0.1:${dns.port}`,
  "--acme-tsig-name=lintel",
  `--acme-tsig-secret=${secret}`,
  "--acme-dns-wait=0",
];

/** Gives a way to start Lintel, again and again, on the same manifests and state. */
async function installation(ca, ...objects) {
  const [directory, state] = [scratchDirectory(), scratchDirectory()];
  writeAtomically(join(directory, "objects.json"), JSON.stringify([...objects, ...backedBy("app", await echo("app"))]));
  const start = async (...flags) => {
    const lintel = launch([
      "run",
      "--dir",
      directory,
      "--state-dir",
      state,
      ...ANY_PORTS,
      "--workers=1",
      "--drain-timeout=100ms",
      ...ca.flags,
      ...flags,
    ]);
    if (ca.gate) ca.gate.target = lintel;
    return lintel.ready();
  };
  return { start, state };
}

const trusted = (lintel, { root }, host = HOST) =>
  until(`a trusted certificate for ${host}`, () => lintel.request(`https://${host}/`, { ca: root }), 40_000);

test.for(["http-01", "tls-alpn-01", "dns-01"])(
  "%s issues, ahead of redirects and authentication",
  async (challenge) => {
    const pebble = await startPebble();
    const guarded = ordering("shop", [HOST, `www.${HOST}`], {
      filters: [{ when: { scheme: "http" }, ipFilter: { allow: ["192.0.2.1"] } }],
    });
    const lintel = await (await installation(pebble, guarded)).start(`--acme-challenge=${challenge}`, ...tsig(pebble));
    for (const host of [HOST, `www.${HOST}`]) expect((await trusted(lintel, pebble, host)).json.name).toBe("app");
    expect([pebble.orders(), pebble.gate.validations > 0]).toEqual([1, challenge !== "dns-01"]);
    expect(await lintel.metric("lintel_acme_orders_total", 'result="issued"')).toBe(1);
  },
);

test("a wildcard is issued through the webhook, which is then asked to clean up", async () => {
  const pebble = await startPebble();
  const dns = rfc2136Solver({
    server: { host: "127.0.0.1", port: pebble.dns.port },
    keyName: "lintel",
    secret: pebble.dns.secret,
    algorithm: "hmac-sha256",
  });
  const calls = [];
  const hook = await backend(async (request, response) => {
    const { fqdn, value } = await readJson(request);
    calls.push(`${request.url} ${fqdn} ${request.headers.authorization}`);
    await dns[request.url.endsWith("present") ? "present" : "cleanUp"](fqdn, value);
    response.end();
  });
  const { start } = await installation(pebble, ordering("shop", ["*.apps.acme.test", "a.apps.acme.test"]));
  const lintel = await start(
    `--acme-dns-webhook=http://${hook.address}:${hook.port}/dns`,
    "--acme-dns-webhook-token=t",
    "--acme-dns-wait=0",
  );
  expect((await trusted(lintel, pebble, "any.apps.acme.test")).status).toBe(200);
  expect(calls).toEqual(
    ["present", "cleanup"].map((action) => `/dns/${action} _acme-challenge.apps.acme.test. Bearer t`),
  );
});

test("an account binding, a profile and an RSA key are used; the state is private; and a restart orders nothing", async () => {
  const key = Buffer.alloc(32, 0xfb).toString("base64url");
  const profiles = {
    default: { description: "", validityPeriod: 90 * 86_400 },
    short: { description: "", validityPeriod: 6 * 86_400 },
  };
  const pebble = await startPebble({
    externalAccountBindingRequired: true,
    externalAccountMACKeys: { kid: key },
    profiles,
  });
  const annotated = ingress(
    "shop",
    { rules: [ingressRule(HOST, ingressPath("/", "app"))] },
    { annotations: { "kubernetes.io/tls-acme": "true" } },
  );
  const { start, state } = await installation(pebble, annotated);
  const flags = ["--acme-eab-kid=kid", `--acme-eab-key=${key}`, "--acme-profile=short", "--acme-key-type=rsa"];
  const first = await start(...flags);
  await trusted(first, pebble);
  const { publicKey, validFromDate, validToDate, serialNumber } = await servedCertificate(first.ports.https, HOST);
  expect([publicKey.asymmetricKeyType, Math.round((validToDate - validFromDate) / 86_400_000)]).toEqual(["rsa", 6]);
  await first.stop();

  const files = readdirSync(state, { recursive: true }).filter((path) => statSync(join(state, path)).isFile());
  expect(files.sort().map((path) => `${path} ${(statSync(join(state, path)).mode & 0o777).toString(8)}`)).toEqual([
    "secrets/_account/key 600",
    "secrets/default/shop-tls 600",
  ]);
  expect(Object.keys(JSON.parse(readFileSync(join(state, files[1]), "utf8")).data).sort()).toEqual([
    "tls.crt",
    "tls.key",
  ]);
  const second = await start(...flags, "--acme-retry=1s");
  expect((await servedCertificate(second.ports.https, HOST)).serialNumber).toBe(serialNumber);
  await sleep(1500);
  expect(pebble.orders()).toBe(1);
});

test("a short-lived certificate renews under load with no failed handshake", async () => {
  const pebble = await startPebble({ validity: 20 });
  const lintel = await (await installation(pebble, ordering("shop", [HOST]))).start(
    "--acme-retry=2s",
    "--access-log=off",
  );
  await trusted(lintel, pebble);
  const load = steadily(2, () => sleep(20).then(() => lintel.servedBy(`https://${HOST}/`, { ca: pebble.root })));
  const { validToDate } = await servedCertificate(lintel.ports.https, HOST);
  await until("the first certificate to expire", () => Date.now() > +validToDate + 1500, 30_000);
  expect(Object.keys(await load.stop())).toEqual(["app"]);
  expect(pebble.issued()).toBeGreaterThan(1);
});

test("the CA's renewal window is followed", async () => {
  const pebble = await startPebble();
  const { start } = await installation(pebble, ordering("shop", [HOST]));
  const first = await start("--acme-retry=1s");
  await trusted(first, pebble);
  const certificate = await servedCertificate(first.ports.https, HOST);
  await first.stop();
  const ARIResponse = JSON.stringify({
    suggestedWindow: { start: "2020-01-01T00:00:00Z", end: "2020-01-02T00:00:00Z" },
  });
  const set = await pebble.manage("/set-renewal-info/", {
    method: "POST",
    body: JSON.stringify({ Certificate: certificate.toString(), ARIResponse }),
  });
  expect(set.status, set.text).toBe(200);
  const second = await start("--acme-retry=1s");

  await expect
    .poll(async () => (await servedCertificate(second.ports.https, HOST)).serialNumber)
    .not.toBe(certificate.serialNumber);
  expect(pebble.issued()).toBe(2);
});

test("failing names hold up no other order, and their backoff outlives a restart", async () => {
  const pebble = await startPebble();
  const objects = [
    ordering("blocked", ["blocked.acme.test"]),
    ordering("nowhere", ["nowhere.test"]),
    ordering("wide", ["*.wide.acme.test"]),
    ordering("shop", [HOST]),
  ];
  const { start } = await installation(pebble, ...objects);
  const flags = tsig(pebble, btoa("the wrong key"));
  const first = await start(...flags);
  await trusted(first, pebble);
  for (const words of ["failed: rejectedIdentifier", "failed: connection", "check the TSIG key"])
    await first.logged(words);
  await first.stop();
  const orders = pebble.orders();
  const second = await start(...flags);
  await second.logged("failed: rejectedIdentifier");
  await sleep(1500);
  expect([pebble.orders(), second.logs.filter(({ msg }) => msg === "ordering a certificate")]).toEqual([orders, []]);
});

test("Retry-After is honoured, and a CA that is away is reported", async () => {
  let calls = 0;
  const limited = await backend(({ url, headers }, response) => {
    calls++;
    if (url === "/dir")
      return response.end(
        JSON.stringify({ newNonce: `http://${headers.host}/nonce`, newAccount: `http://${headers.host}/account` }),
      );
    response
      .writeHead(url === "/nonce" ? 200 : 429, { "Replay-Nonce": "n", "Retry-After": "7200" })
      .end('{"type":"urn:ietf:params:acme:error:rateLimited","detail":"slow down"}');
  });
  const flags = [
    "--acme-email=ops@acme.test",
    "--acme-agree-tos",
    `--acme-directory=http://${limited.address}:${limited.port}/dir`,
    "--acme-retry=1s",
  ];
  const lintel = await (await installation({ flags }, ordering("shop", [HOST]))).start();
  const { msg } = await lintel.logged("failed: rateLimited: slow down");
  expect((Date.parse(msg.split(" ").at(-1)) - Date.now()) / 3_600_000).toBeCloseTo(2, 1);
  await sleep(2000);
  expect(calls).toBe(3);

  limited.kill();
  await (await (await installation({ flags }, ordering("shop", [HOST]))).start()).logged(
    "failed: the CA cannot be reached",
  );
});

test("a Secret among the manifests is served, and nothing is ordered over it", async () => {
  const [pebble, own] = [await startPebble(), await signed(HOST)];
  const lintel = await (
    await installation(
      pebble,
      ordering("shop", [HOST]),
      tlsSecret("shop-tls", own),
      ordering("later", ["later.acme.test"]),
    )
  ).start();
  await trusted(lintel, pebble, "later.acme.test");
  expect([(await servedCertificate(lintel.ports.https, HOST)).serialNumber, pebble.orders()]).toEqual([own.serial, 1]);
});
