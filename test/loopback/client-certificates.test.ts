import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "node:tls";
import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import { authority, DAY, issue, signed } from "../support/certificates.ts";
import { connectHttp2 } from "../support/clients.ts";
import { scratchDirectory, startLintel } from "../support/lintel.ts";
import { configMap, prefix, route, site, tlsSecret, to } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel("--listener=internal=http://127.0.0.1:0", "--trusted-proxy=127.0.0.2");

const URL = "https://vault.test/";
const credentials = ({ cert, key }) => ({ cert, key });
const intermediate = await issue(["Intermediate"], { issuer: authority, authority: true });
const ann = await issue(["ann"], { issuer: intermediate });
const otherAuthority = await issue(["Other authority"], { authority: true });
const stranger = credentials(await issue(["stranger"], { issuer: otherAuthority }));
const FORGED = { "x-client-cert-subject": "CN=root", "client-cert": ":AAAA:", x_client_cert_subject: "CN=root" };

async function serve(lintel, clientAuth = {}) {
  await lintel.apply(
    site(
      "vault",
      await echo("vault"),
      {},
      { tls: { secretName: "tls", redirect: false, clientAuth: { caConfigMapName: "ca", ...clientAuth } } },
    ),
    site("open", await echo("open"), {}, { tls: { secretName: "tls" } }),
    tlsSecret("tls", await signed("vault.test", "open.test")),
    configMap("ca", { "ca.crt": authority.cert }),
  );
}

test.for([false, true])(
  "a required certificate is checked, and its identity replaces any forgery (HTTP/2: %s)",
  async (h2, { lintel }) => {
    await serve(lintel);
    const { headers } = (await lintel.request(URL, { h2, ...credentials(ann), headers: FORGED })).json;
    expect(headers).toMatchObject({
      "x-client-cert-subject": "CN=ann",
      "x-client-cert-issuer": "CN=Intermediate",
      "x-client-cert-serial": ann.serial,
    });
    expect([headers["client-cert"], headers.x_client_cert_subject]).toEqual([
      `:${ann.leaf.replace(/-----.*?-----|\n/g, "")}:`,
      undefined,
    ]);
    const outdated = credentials(await issue(["late"], { issuer: authority, from: -2 * DAY, until: -DAY }));
    for (const shown of [{}, stranger, outdated])
      expect((await lintel.request(URL, { h2, ...shown })).reason).toBe("client-certificate");
  },
);

test("an optional certificate may be absent but not bad, and nobody can forge the headers", async ({ lintel }) => {
  await serve(lintel, { mode: "Optional" });
  for (const url of [URL, "https://open.test/"]) {
    expect(
      JSON.stringify((await lintel.request(url, { headers: FORGED, localAddress: "127.0.0.2" })).json.headers),
    ).not.toMatch(/client.cert/);
  }
  expect(await lintel.servedBy(URL, stranger)).toBe(403);
});

test("another host's SNI, its HTTP/2 connection and its session all lead nowhere", async ({ lintel }) => {
  await serve(lintel);
  expect(await lintel.servedBy(URL, { servername: "open.test", ...credentials(ann) })).toBe(421);
  const coalesced = connectHttp2("https", { port: lintel.ports.https, servername: "open.test" });
  expect([
    await lintel.servedBy("https://open.test/", { session: coalesced }),
    await lintel.servedBy(URL, { session: coalesced }),
  ]).toEqual(["open", 421]);

  const target = { host: "127.0.0.1", port: lintel.ports.https, rejectUnauthorized: false };
  const first = connect({ ...target, servername: "open.test" }).resume();
  const [session] = await once(first, "session");
  first.destroy();
  expect(
    await lintel.servedBy(URL, {
      agent: undefined,
      createConnection: () => connect({ ...target, servername: "vault.test", session }),
    }),
  ).toBe(403);
});

test("the plain listener is closed too, whatever a proxy says, unless the Route exempts it by name", async ({
  lintel,
}) => {
  await serve(lintel, { exemptListeners: ["internal"] });
  expect(
    await lintel.servedBy("http://vault.test/", {
      localAddress: "127.0.0.2",
      headers: { "X-Forwarded-Proto": "https" },
    }),
  ).toBe(403);
  expect(await lintel.servedBy("http://vault.test/", { port: lintel.ports.internal })).toBe("vault");
});

test("the demand holds for every rule of the host, follows the CA under an open connection, and fails closed without one", async ({
  lintel,
}) => {
  await serve(lintel);
  await lintel.apply(route("sibling", { hostnames: ["vault.test"], rules: [to("open", prefix("/side"))] }));
  expect(await lintel.servedBy(`${URL}side`)).toBe(403);

  const session = connectHttp2("https", { port: lintel.ports.https, servername: "vault.test", ...credentials(ann) });
  const outcomes = [await lintel.servedBy(URL, { session })];
  for (const bundle of [otherAuthority.cert + authority.cert, otherAuthority.cert, "garbage"]) {
    await lintel.apply(configMap("ca", { "ca.crt": bundle }));
    outcomes.push(await lintel.servedBy(URL, { session }));
  }
  expect(outcomes).toEqual(["vault", "vault", 403, 500]);
});

test("a listener can demand certificates of everyone, and a host its own besides", async () => {
  const file = join(scratchDirectory(), "ca.pem");
  writeFileSync(file, authority.cert + otherAuthority.cert);
  const lintel = await startLintel([
    `--client-ca=https=${file},lax=${file}`,
    "--listener=lax=https://127.0.0.1:0",
    "--client-cert-optional=lax",
  ]);
  await serve(lintel);
  const outcomes = (url, more = {}) =>
    Promise.all([{}, stranger, credentials(ann)].map((shown) => lintel.servedBy(url, { ...shown, ...more })));
  expect(await outcomes("https://open.test/")).toEqual([403, "open", "open"]);
  expect(await outcomes("https://open.test/", { port: lintel.ports.lax })).toEqual(["open", "open", "open"]);
  expect(await outcomes(URL)).toEqual([403, 403, "vault"]);
});
