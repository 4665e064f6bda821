import { expect } from "vitest";
import { echo } from "../../support/backends.ts";
import { signed } from "../../support/certificates.ts";
import { servedCertificate } from "../../support/clients.ts";
import { nginxIngress } from "../../support/nginx-objects.ts";
import { backedBy, tlsSecret } from "../../support/objects.ts";
import { redirect } from "./stage.ts";

const secured = async (...names) => ({
  spec: { tls: [{ hosts: ["app.test"], secretName: "tls" }] },
  beside: [tlsSecret("tls", await signed("app.test", ...names))],
});

export const PATHS = {
  async "use-regex"({ serve, get }) {
    await serve({ "use-regex": true }, { paths: [["/(?!api)(.*)", "ImplementationSpecific"]] });
    expect([(await get("/Shop")).status, (await get("/API/x")).status]).toEqual([200, 404]);
  },

  async "rewrite-target, x-forwarded-prefix"({ serve, get }) {
    await serve(
      { "rewrite-target": "/$3", "x-forwarded-prefix": "/$1" },
      { paths: [["/(shop|store)(/|$)(.*)", "ImplementationSpecific"]] },
    );
    expect((await get("/store/a%20b?q=1")).json).toMatchObject({
      url: "/a%20b?q=1",
      headers: { "x-forwarded-prefix": "/store" },
    });
  },

  async "app-root"({ serve, get }) {
    await serve({ "app-root": "/start" }, { paths: [["/start"]] });
    expect(await get("/")).toMatchObject(redirect(302, "http://app.test/start"));
    expect((await get("/start")).status).toBe(200);
  },

  async "permanent-redirect, permanent-redirect-code"({ serve, get }) {
    await serve({ "permanent-redirect": "https://new.test$request_uri" });
    expect(await get("/a?b=c")).toMatchObject(redirect(301, "https://new.test/a?b=c"));
    await serve({ "permanent-redirect": "https://new.test", "permanent-redirect-code": 308 });
    expect(await get("/a")).toMatchObject(redirect(308, "https://new.test"));
  },

  async "temporal-redirect, temporal-redirect-code, relative-redirects"({ serve, get }) {
    await serve({ "temporal-redirect": "/later" });
    expect(await get()).toMatchObject(redirect(302, "http://app.test/later"));
    await serve({ "temporal-redirect": "/later", "temporal-redirect-code": 307, "relative-redirects": true });
    expect(await get()).toMatchObject(redirect(307, "/later"));
  },

  async "ssl-redirect, preserve-trailing-slash, use-port-in-redirects"({ serve, get }) {
    await serve({}, await secured());
    expect(await get("/a/")).toMatchObject(redirect(308, "https://app.test/a"));
    await serve({ "preserve-trailing-slash": true, "use-port-in-redirects": true }, await secured());
    expect(await get("/a/")).toMatchObject(redirect(308, "https://app.test:443/a/"));
    await serve({ "ssl-redirect": false }, await secured());
    expect((await get()).status).toBe(200);
  },

  async "force-ssl-redirect"({ serve, get }) {
    await serve({ "force-ssl-redirect": true }, { paths: [["/"], ["/.well-known/acme-challenge/token", "Exact"]] });
    expect(await get("/a?b")).toMatchObject(redirect(308, "https://app.test/a?b"));
    expect((await get("/.well-known/acme-challenge/token")).status).toBe(200);
  },

  async "from-to-www-redirect"({ serve, get, lintel }) {
    const { spec, beside } = await secured("www.app.test");
    await serve({ "from-to-www-redirect": true }, { spec, beside });
    expect(await get("/a?b", { scheme: "https", host: "www.app.test" })).toMatchObject(
      redirect(308, "https://app.test/a?b"),
    );
    expect((await servedCertificate(lintel.ports.https, "www.app.test")).subject).toBe("CN=app.test");
    await lintel.apply(nginxIngress("www", {}, { host: "www.app.test" }));
    expect((await get("/", { host: "www.app.test" })).status).toBe(200);
  },

  async "server-alias"({ serve, get }) {
    const beside = [
      nginxIngress("team/api", {}, { paths: [["/api", "Prefix", "api"]] }),
      backedBy("team/api", await echo("api")),
    ];
    await serve({ "server-alias": "old.test, *.old.test" }, { beside });
    expect((await get("/", { host: "old.test" })).json).toMatchObject({ name: "app", headers: { host: "old.test" } });
    expect((await get("/api", { host: "x.old.test" })).json.name).toBe("api");
  },

  async "server-snippet"({ serve, get }) {
    const beside = [nginxIngress("other", {}, { paths: [["/other"]] })];
    await serve(
      { "server-snippet": "location /metrics { deny all; }\nif ($http_user_agent ~* bot) { return 444; }" },
      { beside },
    );
    expect([(await get("/metrics")).status, (await get("/other")).status]).toEqual([403, 200]);
    await expect(get("/other", { headers: { "User-Agent": "A Bot" } })).rejects.toThrow("socket hang up");
  },

  async "configuration-snippet"({ serve, get }) {
    const snippet =
      'proxy_set_header l5d-dst-override $service_name.$namespace.svc:$service_port;\nmore_set_headers "Request-Id: $req_id";';
    await serve({ "configuration-snippet": snippet });
    const { json, headers } = await get();
    expect(json.headers).toMatchObject({
      "l5d-dst-override": "app.default.svc:80",
      "x-request-id": headers["request-id"],
    });
  },
};
