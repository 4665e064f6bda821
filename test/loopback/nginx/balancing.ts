import { expect } from "vitest";
import { backend, echo } from "../../support/backends.ts";
import { nginxIngress } from "../../support/nginx-objects.ts";
import { backedBy, service } from "../../support/objects.ts";
import { inTurn, tally, times } from "../../support/waiting.ts";

const pods = (count) => times(count, (index) => echo(`pod-${index}`));
const cookieOf = ({ headers }) => ({ headers: { Cookie: headers["set-cookie"][0].split(";")[0] } });
const namesOf = (count, ask) => inTurn(count, async (index) => (await ask(index)).json.name);
const canary = async (annotations, endpoints = undefined) => ({
  beside: [
    nginxIngress("next", { canary: true, ...annotations }, { paths: [["/", "Prefix", "next"]] }),
    backedBy("next", endpoints ?? (await echo("next"))),
  ],
});

export const BALANCING = {
  async "affinity, session-cookie-name, session-cookie-path, session-cookie-domain, session-cookie-max-age, session-cookie-expires, session-cookie-samesite, session-cookie-secure"({
    serve,
    get,
  }) {
    const endpoints = await pods(3);
    await serve({ affinity: "cookie" }, { endpoints, paths: [["/shop"]] });
    const first = await get("/shop");
    expect(first.headers["set-cookie"][0]).toMatch(/^INGRESSCOOKIE=[^;]+; Path=\/shop; HttpOnly$/);
    expect(new Set(await namesOf(6, () => get("/shop", cookieOf(first))))).toEqual(new Set([first.json.name]));
    const attributes = {
      name: "route",
      path: "/p",
      domain: "test",
      "max-age": 60,
      expires: 60,
      samesite: "Strict",
      secure: true,
    };
    await serve({
      affinity: "cookie",
      ...Object.fromEntries(Object.entries(attributes).map(([name, value]) => [`session-cookie-${name}`, value])),
    });
    expect((await get()).headers["set-cookie"][0]).toMatch(
      /^route=[^;]+; Path=\/p; Domain=test; Max-Age=60; Expires=[^;]+; Secure; HttpOnly; SameSite=Strict$/,
    );
  },

  async "session-cookie-conditional-samesite-none"({ serve, get }) {
    await serve({
      affinity: "cookie",
      "session-cookie-samesite": "None",
      "session-cookie-conditional-samesite-none": true,
    });
    const cookieFor = async (agent) => (await get("/", { headers: { "User-Agent": agent } })).headers["set-cookie"][0];
    expect(await cookieFor("Mozilla/5.0 Chrome/130.0")).toContain("SameSite=None");
    expect(await cookieFor("Mozilla/5.0 Chrome/60.0")).not.toContain("SameSite");
  },

  async "affinity-mode"({ serve, get }) {
    const [old, ...added] = await pods(4);
    const afterGrowth = async (mode) => {
      await serve({ affinity: "cookie", "affinity-mode": mode }, { endpoints: old });
      const sessions = await inTurn(20, async () => cookieOf(await get()));
      await serve({ affinity: "cookie", "affinity-mode": mode }, { endpoints: [old, ...added] });
      return new Set(await namesOf(20, (index) => get("/", sessions[index]))).size;
    };
    expect(await afterGrowth("persistent")).toBe(1);
    expect(await afterGrowth("balanced")).toBeGreaterThan(1);
  },

  async "session-cookie-change-on-failure"({ serve, get }) {
    const afterFailure = async (changes) => {
      const endpoints = await pods(2);
      await serve({ affinity: "cookie", "session-cookie-change-on-failure": changes }, { endpoints });
      const first = await get();
      endpoints.find(({ name }) => name === first.json.name).kill();
      const { status, headers } = await get("/", cookieOf(first));
      return [status, "set-cookie" in headers];
    };
    expect([await afterFailure(false), await afterFailure(true)]).toEqual([
      [502, false],
      [200, true],
    ]);
  },

  async "upstream-hash-by"({ serve, get }) {
    await serve({ "upstream-hash-by": "$arg_user$host" }, { endpoints: await pods(3) });
    expect(new Set(await namesOf(6, (index) => get(`/${index}?user=ada`))).size).toBe(1);
    expect(new Set(await namesOf(40, (index) => get(`/?user=${index}`))).size).toBe(3);
  },

  async "upstream-hash-by-subset, upstream-hash-by-subset-size"({ serve, get }) {
    await serve(
      { "upstream-hash-by": "$request_uri", "upstream-hash-by-subset": true, "upstream-hash-by-subset-size": 2 },
      { endpoints: await pods(6) },
    );
    expect(new Set(await namesOf(40, () => get())).size).toBe(2);
  },

  async "load-balance"({ serve, get, lintel }) {
    const holding = (name) =>
      backend(({ url }, response) => response.setHeader("X-Pod", name)[url === "/hold" ? "write" : "end"]("…"));
    await serve({ "load-balance": "ewma" }, { endpoints: [await holding("a"), await holding("b")] });
    const busy = (await lintel.open("http://app.test/hold").head).headers["x-pod"];
    expect(await inTurn(6, async () => (await get()).headers["x-pod"])).not.toContain(busy);
  },

  async "canary, canary-weight, canary-weight-total"({ serve, get }) {
    await serve({ "upstream-vhost": "inner.test" }, await canary({ "canary-weight": 25 }));
    expect(tally(await namesOf(20, () => get()))).toEqual({ app: 15, next: 5 });
    await serve(
      { "upstream-vhost": "inner.test" },
      await canary({ "canary-weight": 1000, "canary-weight-total": 1000 }),
    );
    expect((await get()).json).toMatchObject({ name: "next", headers: { host: "inner.test" } });
    await serve({}, await canary({ "canary-weight": 100 }, []));
    expect((await get()).json.name).toBe("app");
  },

  async "canary-by-header, canary-by-cookie"({ serve, get }) {
    await serve({}, await canary({ "canary-by-header": "X-Canary", "canary-by-cookie": "beta" }));
    const asked = [
      {},
      { "X-Canary": "always" },
      { Cookie: "beta=always" },
      { "X-Canary": "never", Cookie: "beta=always" },
      { "X-Canary": "else", Cookie: "beta=always" },
    ];
    expect(await namesOf(5, (index) => get("/", { headers: asked[index] }))).toEqual([
      "app",
      "next",
      "next",
      "app",
      "next",
    ]);
  },

  async "canary-by-header-value, canary-by-header-pattern"({ serve, get }) {
    const outcomes = () =>
      namesOf(3, (index) => get("/", { headers: { "X-Team": ["blue", "dark-blue", "always"][index] } }));
    await serve({}, await canary({ "canary-by-header": "X-Team", "canary-by-header-value": "blue" }));
    expect(await outcomes()).toEqual(["next", "app", "app"]);
    await serve({}, await canary({ "canary-by-header": "X-Team", "canary-by-header-pattern": "blu" }));
    expect(await outcomes()).toEqual(["next", "next", "app"]);
  },

  async "affinity-canary-behavior"({ serve, get }) {
    const invited = { headers: { "X-Canary": "always" } };
    await serve({ affinity: "cookie" }, await canary({ "canary-by-header": "X-Canary" }));
    const session = cookieOf(await get("/", invited));
    expect((await get("/", { headers: { ...session.headers, "X-Canary": "never" } })).json.name).toBe("next");
    await serve(
      { affinity: "cookie" },
      await canary({ "canary-by-header": "X-Canary", "affinity-canary-behavior": "legacy" }),
    );
    expect((await get("/", invited)).headers).not.toHaveProperty("set-cookie");
  },

  async "service-upstream"({ serve, get }) {
    const { address, port } = await echo("cluster-ip");
    const virtual = { ...service("app"), spec: { clusterIP: address, ports: [{ name: "http", port }] } };
    const rules = [
      {
        host: "app.test",
        http: {
          paths: [{ path: "/", pathType: "Prefix", backend: { service: { name: "app", port: { name: "http" } } } }],
        },
      },
    ];
    await serve({ "service-upstream": true }, { spec: { rules }, beside: [virtual] });
    expect((await get()).json.name).toBe("cluster-ip");
  },
};
