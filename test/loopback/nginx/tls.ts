import { expect } from "vitest";
import { backend, backendCertificate, echo } from "../../support/backends.ts";
import { authority, issue, signed } from "../../support/certificates.ts";
import { handshake, servedCertificate } from "../../support/clients.ts";
import { nginxIngress } from "../../support/nginx-objects.ts";
import { secret, tlsSecret } from "../../support/objects.ts";
import { redirect } from "./stage.ts";

const TLS_SPEC = { tls: [{ hosts: ["app.test"], secretName: "tls" }] };
const secrets = [tlsSecret("tls", await signed("app.test")), secret("ca", { "ca.crt": authority.cert })];
const secured = (...beside) => ({ spec: TLS_SPEC, beside: [...secrets, ...beside] });
const showing = ({ cert, key } = {}, more = {}) => ({ scheme: "https", cert, key, ...more });
const [ada, stranger] = [await signed("ada"), await issue(["stranger"])];

async function behindTwoAuthorities(name) {
  const first = await issue(["first"], { issuer: authority, authority: true });
  return issue([name], { issuer: await issue(["second"], { issuer: first, authority: true }) });
}

/** Tells what its handshake was like. */
const tlsBackend = (tls) =>
  backend(
    ({ socket }, response) => {
      const seen = {
        sni: socket.servername,
        client: socket.getPeerCertificate().subject?.CN,
        version: socket.getProtocol(),
        cipher: socket.getCipher().name,
      };
      response.setHeader("Content-Type", "application/json").end(JSON.stringify(seen));
    },
    { protocol: "HTTPS", tls: { ...tls, requestCert: true, rejectUnauthorized: false } },
  );

const VERIFIED = {
  "backend-protocol": "HTTPS",
  "proxy-ssl-secret": "default/ca",
  "proxy-ssl-verify": "on",
  "proxy-ssl-name": "backend.test",
};

export const TLS = {
  async "auth-tls-secret, auth-tls-pass-certificate-to-upstream"({ serve, get }) {
    const siblings = [
      nginxIngress("other", {}, { paths: [["/other"]] }),
      nginxIngress("solver", {}, { paths: [["/.well-known/acme-challenge/t", "Exact"]] }),
    ];
    await serve({ "auth-tls-secret": "default/ca" }, secured(...siblings));
    const { headers } = (await get("/other", showing(ada, { headers: { "ssl-client-cert": "forged" } }))).json;
    expect([headers["ssl-client-verify"], headers["ssl-client-subject-dn"], headers["ssl-client-cert"]]).toEqual([
      "SUCCESS",
      "CN=ada",
      undefined,
    ]);
    expect([(await get("/other", showing())).status, (await get("/", showing(stranger))).status]).toEqual([400, 400]);
    expect([(await get("/")).status, (await get("/.well-known/acme-challenge/t")).status]).toEqual([308, 200]);

    await serve(
      { "auth-tls-secret": "default/ca", "auth-tls-pass-certificate-to-upstream": true, "ssl-redirect": false },
      secured(),
    );
    expect(decodeURIComponent((await get("/", showing(ada))).json.headers["ssl-client-cert"])).toBe(ada.leaf);
    expect((await get("/")).status).toBe(400);
  },

  async "auth-tls-verify-client"({ serve, get }) {
    const outcomes = async (mode) => {
      await serve({ "auth-tls-secret": "default/ca", "auth-tls-verify-client": mode }, secured());
      const replies = [await get("/", showing()), await get("/", showing(stranger))];
      return replies.map(({ json, status }) => json?.headers["ssl-client-verify"].split(":")[0] ?? status);
    };
    expect([await outcomes("optional"), await outcomes("optional_no_ca"), await outcomes("off")]).toEqual([
      ["NONE", 400],
      ["NONE", "FAILED"],
      ["NONE", "NONE"],
    ]);
  },

  async "auth-tls-verify-depth, auth-tls-error-page"({ serve, get }) {
    const deep = await behindTwoAuthorities("deep");
    await serve({ "auth-tls-secret": "default/ca", "auth-tls-error-page": "https://help.test/" }, secured());
    expect(await get("/", showing(deep))).toMatchObject(redirect(302, "https://help.test/"));
    await serve({ "auth-tls-secret": "default/ca", "auth-tls-verify-depth": 2 }, secured());
    expect((await get("/", showing(deep))).status).toBe(200);
  },

  async "auth-tls-match-cn"({ serve, get }) {
    await serve({ "auth-tls-secret": "default/ca", "auth-tls-match-cn": "CN=(ada|bob)$" }, secured());
    expect([(await get("/", showing(ada))).status, (await get("/", showing(await signed("eve")))).status]).toEqual([
      200, 403,
    ]);
  },

  async "ssl-ciphers, ssl-prefer-server-ciphers"({ serve, lintel }) {
    const [strong, quick] = ["ECDHE-ECDSA-AES256-GCM-SHA384", "ECDHE-ECDSA-AES128-GCM-SHA256"];
    const chosen = async (ciphers) =>
      (await handshake(lintel.ports.https, "app.test", { ciphers, maxVersion: "TLSv1.2" })).getCipher().name;
    await serve({ "ssl-ciphers": `${strong}:${quick}` }, secured());
    expect(await chosen(`${quick}:${strong}`)).toBe(strong);
    await expect(chosen("ECDHE-ECDSA-CHACHA20-POLY1305")).rejects.toThrow("handshake failure");
    await serve({ "ssl-ciphers": `${strong}:${quick}`, "ssl-prefer-server-ciphers": false }, secured());
    expect(await chosen(`${quick}:${strong}`)).toBe(quick);
  },

  async "ssl-passthrough"({ serve, get, lintel }) {
    await serve({ "ssl-passthrough": true }, { ...secured(), endpoints: await echo("sealed", { protocol: "HTTPS" }) });
    expect((await servedCertificate(lintel.ports.https, "app.test")).subject).toBe("CN=backend.test");
    expect([(await get("/", showing())).json.name, (await get()).status]).toEqual(["sealed", 308]);
  },

  async "proxy-ssl-secret, proxy-ssl-verify, proxy-ssl-name, proxy-ssl-server-name"({ serve, get }) {
    const endpoints = await tlsBackend(backendCertificate);
    const beside = [secret("ca", { "ca.crt": authority.cert, "tls.crt": ada.cert, "tls.key": ada.key })];
    await serve(VERIFIED, { endpoints, beside });
    expect((await get()).json).toMatchObject({ sni: false, client: "ada" });
    await serve({ ...VERIFIED, "proxy-ssl-server-name": "on" }, { endpoints, beside });
    expect((await get()).json.sni).toBe("backend.test");
    await serve({ ...VERIFIED, "proxy-ssl-name": "else.test" }, { endpoints, beside });
    expect((await get()).reason).toBe("backend-tls-failed");
  },

  async "proxy-ssl-verify-depth"({ serve, get }) {
    const endpoints = await tlsBackend(await behindTwoAuthorities("backend.test"));
    await serve(VERIFIED, { endpoints, beside: secrets });
    expect((await get()).reason).toBe("backend-tls-failed");
    await serve({ ...VERIFIED, "proxy-ssl-verify-depth": 2 }, { endpoints, beside: secrets });
    expect((await get()).status).toBe(200);
  },

  async "proxy-ssl-protocols, proxy-ssl-ciphers"({ serve, get }) {
    const cipher = "ECDHE-ECDSA-CHACHA20-POLY1305";
    await serve(
      { ...VERIFIED, "proxy-ssl-protocols": "TLSv1.2", "proxy-ssl-ciphers": cipher },
      { endpoints: await tlsBackend(backendCertificate), beside: secrets },
    );
    expect((await get()).json).toMatchObject({ version: "TLSv1.2", cipher });
  },
};
