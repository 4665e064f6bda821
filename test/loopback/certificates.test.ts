import { once } from "node:events";
import { Agent } from "node:https";
import { connect } from "node:tls";
import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import { authority, DAY, issue, signed } from "../support/certificates.ts";
import { handshake, servedCertificate } from "../support/clients.ts";
import { startLintel } from "../support/lintel.ts";
import { offering, site, tlsSecret } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, steadily } from "../support/waiting.ts";

const test = testWithLintel("--workers=2");

const secured = async () => site("app", await echo("app"), {}, { tls: { secretName: "tls" } });
const serialFor = async (lintel, name = "app.test") => (await servedCertificate(lintel.ports.https, name)).serialNumber;
const expired = (name) => issue([name], { issuer: authority, from: -2 * DAY, until: -DAY });

test("rotation drops no connection and fails no handshake", async ({ lintel }) => {
  await lintel.apply(await secured(), tlsSecret("tls", await signed("app.test")));
  const agent = new Agent({ keepAlive: true });
  const load = steadily(4, (client) =>
    lintel.servedBy("https://app.test/", { ca: authority.cert, ...(client % 2 && { agent }) }),
  );
  for (let round = 0; round < 5; round++) {
    const next = await signed("app.test");
    await lintel.apply(tlsSecret("tls", next));
    expect(await serialFor(lintel)).toBe(next.serial);
    await load.progress(10);
  }
  expect(Object.keys(await load.stop())).toEqual(["app"]);
});

test.for([
  ["does not belong to", async () => ({ ...(await signed("app.test")), key: (await signed("app.test")).key })],
  ["expired at", () => expired("app.test")],
  ['does not cover app.test; it is for "other.test"', () => signed("other.test")],
  ["has no chain", () => signed("app.test").then(({ leaf, key }) => ({ cert: leaf, key }))],
  ["is not a PEM certificate", async () => ({ cert: "garbage", key: "garbage" })],
])("a Secret that %s is reported, and does not displace the good certificate", async ([cause, spoil], { lintel }) => {
  const good = await signed("app.test");
  await lintel.apply(await secured(), tlsSecret("tls", good));
  await lintel.apply(tlsSecret("tls", await spoil()));
  expect((await lintel.logged(cause)).msg).toContain("the certificate before it serves on");
  expect(await serialFor(lintel)).toBe(good.serial);
});

test("an expired certificate gives way to a younger object's or a wildcard's, and serves only when alone", async ({
  lintel,
}) => {
  const [old, fresh, wildcard] = [await expired("a.app.test"), await signed("a.app.test"), await signed("*.app.test")];
  const served = [];
  for (const objects of [
    offering("old", "a.app.test", old),
    offering("wide", "*.app.test", wildcard),
    offering("young", "a.app.test", fresh),
  ]) {
    await lintel.apply(objects);
    served.push(await serialFor(lintel, "a.app.test"));
  }
  expect(served).toEqual([old.serial, wildcard.serial, fresh.serial]);
});

test.for(["TLSv1.2", "TLSv1.3"])(
  "a %s session resumes on any worker, but only for its own certificate",
  async (maxVersion, { lintel }) => {
    await expect.poll(() => lintel.metric("lintel_workers")).toBe(2);
    await lintel.apply(await secured(), tlsSecret("tls", await signed("app.test")));
    const first = connect({
      host: "127.0.0.1",
      port: lintel.ports.https,
      servername: "app.test",
      maxVersion,
      rejectUnauthorized: false,
    }).resume();
    const [session] = await once(first, "session");
    first.destroy();
    const resumes = async (name) =>
      (await handshake(lintel.ports.https, name, { session, maxVersion })).isSessionReused();
    expect(await inTurn(4, () => resumes("app.test"))).toEqual([true, true, true, true]);
    expect(await resumes("other.test")).toBe(false);
  },
);

test("TLS 1.2 is the least, unless the operator asks for 1.3", async ({ lintel }) => {
  const upTo = ({ ports }, maxVersion) =>
    handshake(ports.https, "app.test", { minVersion: "TLSv1", maxVersion, ciphers: "DEFAULT@SECLEVEL=0" });
  await expect(upTo(lintel, "TLSv1.1")).rejects.toThrow("protocol version");
  expect((await upTo(lintel, "TLSv1.2")).getProtocol()).toBe("TLSv1.2");
  await expect(upTo(await startLintel(["--tls-min-version=1.3"]), "TLSv1.2")).rejects.toThrow("protocol version");
});

test("tls.acme says so while ACME is off", async ({ lintel }) => {
  await lintel.apply(site("app", await echo(), {}, { tls: { acme: true } }));
  expect((await lintel.logged("spec.tls.acme")).msg).toContain(
    "ACME is off until the operator sets --acme-email and --acme-agree-tos",
  );
});
