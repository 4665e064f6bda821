import { hash } from "node:crypto";
import { expect } from "vitest";
import { backend } from "../../support/backends.ts";
import { configMap, secret } from "../../support/objects.ts";
import { inTurn, tally, until } from "../../support/waiting.ts";
import { basic, from, redirect } from "./stage.ts";

const HASH = `{SHA}${hash("sha1", "sesame", "base64")}`;
const users = secret("users", { auth: `ada:${HASH}` });

/** Answers with the status that the request's X-Verdict asks for. */
async function authService() {
  const asked = [];
  const { port } = await backend(({ method, url, headers }, response) => {
    asked.push({ method, url, headers });
    const cookie = headers["x-refresh"] && { "Set-Cookie": "session=new" };
    response
      .writeHead(Number(headers["x-verdict"] ?? 200), {
        "X-User": "ada",
        "X-Token": "t",
        "WWW-Authenticate": "Bearer",
        ...cookie,
      })
      .end("private");
  });
  return { asked, url: `http://127.0.0.1:${port}` };
}

const verdict = (status, more = {}) => ({ headers: { "X-Verdict": status, ...more } });
const statuses = (count, ask) => inTurn(count, async () => (await ask()).status).then(tally);

export const ACCESS = {
  async "whitelist-source-range, allowlist-source-range, denylist-source-range"({ serve, get }) {
    const outcomes = () => inTurn(3, async (index) => (await get("/", from(`127.0.0.${index + 1}`))).status);
    await serve({ "whitelist-source-range": "127.0.0.2/31, ::1" });
    expect(await outcomes()).toEqual([403, 200, 200]);
    await serve({ "allowlist-source-range": "127.0.0.2/31", "denylist-source-range": "127.0.0.3" });
    expect(await outcomes()).toEqual([403, 200, 403]);
  },

  async "auth-type, auth-secret, auth-realm, auth-secret-type"({ serve, get }) {
    await serve({ "auth-type": "basic", "auth-secret": "users", "auth-realm": "Staff only" }, { beside: [users] });
    expect((await get("/", basic("ada:wrong"))).headers["www-authenticate"]).toContain('Basic realm="Staff only"');
    expect((await get("/", basic("ada:sesame"))).json.headers).not.toHaveProperty("authorization");
    await serve(
      { "auth-type": "basic", "auth-secret": "default/map", "auth-secret-type": "auth-map" },
      { beside: [secret("map", { bob: HASH })] },
    );
    expect([(await get("/", basic("bob:sesame"))).status, (await get("/", basic("ada:sesame"))).status]).toEqual([
      200, 401,
    ]);
  },

  async satisfy({ serve, get }) {
    await serve(
      { satisfy: "any", "auth-type": "basic", "auth-secret": "users", "whitelist-source-range": "127.0.0.2" },
      { beside: [users] },
    );
    const outcomes = [await get("/", from("127.0.0.2")), await get("/", basic("ada:sesame")), await get()];
    expect(outcomes.map(({ status }) => status)).toEqual([200, 200, 401]);
  },

  async "auth-url, auth-response-headers"({ serve, get }) {
    const { url, asked } = await authService();
    await serve({ "auth-url": `${url}/check?for=$host`, "auth-response-headers": "X-User, X-Role" });
    const { headers } = (await get("/a?b", { headers: { "X-Role": "admin" } })).json;
    expect([headers["x-user"], headers["x-role"], headers["x-token"]]).toEqual(["ada", undefined, undefined]);
    expect(asked[0]).toMatchObject({
      url: "/check?for=app.test",
      headers: { "x-original-url": "http://app.test/a?b", "x-auth-request-redirect": "/a?b" },
    });
    expect(await get("/", verdict(401))).toMatchObject({
      status: 401,
      headers: { "www-authenticate": "Bearer" },
      text: expect.not.stringContaining("private"),
    });
    expect([(await get("/", verdict(403))).status, (await get("/", verdict(302))).status]).toEqual([403, 500]);
  },

  async "auth-method, auth-request-redirect, auth-proxy-set-headers"({ serve, get }) {
    const { url, asked } = await authService();
    const annotations = {
      "auth-url": url,
      "auth-method": "POST",
      "auth-request-redirect": "/home",
      "auth-proxy-set-headers": "extra",
    };
    await serve(annotations, { beside: [configMap("extra", { "X-Client": "$remote_addr" })] });
    expect((await get("/a")).json.headers).not.toHaveProperty("x-client");
    expect(asked[0]).toMatchObject({
      method: "POST",
      headers: { "x-auth-request-redirect": "/home", "x-client": "127.0.0.1", "x-original-uri": "/a" },
    });
  },

  async "auth-signin, auth-signin-redirect-param"({ serve, get }) {
    const { url } = await authService();
    await serve({ "auth-url": url, "auth-signin": "https://$host/oauth2/start?rd=$escaped_request_uri" });
    expect(await get("/a?b=c&d", verdict(401))).toMatchObject(
      redirect(302, "https://app.test/oauth2/start?rd=%2Fa%3Fb%3Dc%26d"),
    );
    await serve({ "auth-url": url, "auth-signin": "https://login.test/", "auth-signin-redirect-param": "next" });
    expect(await get("/a", verdict(401))).toMatchObject(redirect(302, "https://login.test/?next=http://app.test%2Fa"));
  },

  async "auth-cache-key, auth-cache-duration"({ serve, get }) {
    const { url, asked } = await authService();
    await serve(
      { "auth-url": url, "auth-cache-key": "$http_x_verdict", "auth-cache-duration": "200 1h, 401 1ms" },
      { paths: [["/"], ["/admin"]] },
    );
    expect([await statuses(3, () => get("/", verdict(200))), asked.length]).toEqual([{ 200: 3 }, 1]);
    expect([await statuses(2, () => get("/", verdict(403))), asked.length]).toEqual([{ 403: 2 }, 3]);
    await get("/admin", verdict(200));
    expect(asked.length).toBe(4);
  },

  async "auth-always-set-cookie"({ serve, get }) {
    const { url } = await authService();
    const cookies = () =>
      inTurn(
        2,
        async (index) => (await get("/", verdict([200, 403][index], { "X-Refresh": "1" }))).headers["set-cookie"],
      );
    await serve({ "auth-url": url });
    expect(await cookies()).toEqual([["session=new"], undefined]);
    await serve({ "auth-url": url, "auth-always-set-cookie": true });
    expect(await cookies()).toEqual([["session=new"], ["session=new"]]);
  },

  async "auth-snippet"({ serve, get }) {
    const { url, asked } = await authService();
    await serve({
      "auth-url": url,
      "auth-snippet":
        "proxy_set_header X-Method $request_method; proxy_set_header Host auth.test;\nif ($request_uri = /open) { return 200; }",
      "configuration-snippet":
        "auth_request_set $token $upstream_http_x_token;\nproxy_set_header Authorization $token;",
    });
    expect((await get()).json.headers).toMatchObject({ authorization: "t", host: "app.test" });
    expect((await get("/open", verdict(403))).status).toBe(200);
    expect(asked).toMatchObject([{ headers: { "x-method": "GET", host: "auth.test" } }]);
  },

  async "limit-rpm, limit-burst-multiplier, limit-whitelist, limit-allowlist"({ serve, get }) {
    await serve({ "limit-rpm": 1, "limit-burst-multiplier": 2, "limit-whitelist": "127.0.0.2" });
    expect(await statuses(5, () => get())).toEqual({ 200: 3, 503: 2 });
    expect(await statuses(5, () => get("/", from("127.0.0.2")))).toEqual({ 200: 5 });
    await serve({ "limit-rpm": 1, "limit-allowlist": "127.0.0.2" });
    expect([await statuses(8, () => get("/", from("127.0.0.2"))), await statuses(8, () => get())]).toEqual([
      { 200: 8 },
      { 200: 6, 503: 2 },
    ]);
  },

  async "limit-rps"({ serve, get }) {
    await serve({ "limit-rps": 1 });
    expect(await statuses(6, () => get())).toEqual({ 200: 6 });
    await until("a refusal", async () => (await get()).reason === "rate-limited");
    await until("the next second's request", async () => (await get()).status === 200);
  },

  async "limit-connections"({ serve, get, lintel }) {
    await serve(
      { "limit-connections": 1 },
      { endpoints: await backend(({ url }, response) => (url === "/open" ? response.write("…") : response.end())) },
    );
    await lintel.open("http://app.test/open").head;
    expect([(await get()).status, (await get("/", from("127.0.0.2"))).status]).toEqual([503, 200]);
  },

  async "enable-global-auth"({ withFlags }) {
    const { url } = await authService();
    const stage = await withFlags("--nginx-configmap=nginx/config");
    const beside = [
      configMap("nginx/config", {
        "global-auth-url": url,
        "global-auth-signin": "https://login.test/",
        "global-auth-response-headers": "X-User",
      }),
    ];
    await stage.serve({}, { beside });
    expect([(await stage.get()).json.headers["x-user"], (await stage.get("/", verdict(401))).status]).toEqual([
      "ada",
      302,
    ]);
    await stage.serve({ "enable-global-auth": false }, { beside });
    expect((await stage.get("/", verdict(401))).status).toBe(200);
  },
};
