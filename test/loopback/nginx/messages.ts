import { json } from "node:stream/consumers";
import { expect } from "vitest";
import { backend } from "../../support/backends.ts";
import { listenTo } from "../../support/clients.ts";
import { configMap } from "../../support/objects.ts";
import { until } from "../../support/waiting.ts";

const answering = (headers) => backend((_, response) => response.writeHead(200, headers).end());
const cors = ({ headers }) =>
  Object.fromEntries(
    Object.entries(headers).flatMap(([name, value]) =>
      name.startsWith("access-control-") ? [[name.slice(15), value]] : [],
    ),
  );

export const MESSAGES = {
  async "proxy-body-size"({ serve, get }) {
    const upload = async (size) =>
      (await get("/", { method: "POST", body: Buffer.alloc(size, "x"), headers: { "Content-Length": size } })).status;
    await serve({ "proxy-body-size": "2k" });
    expect([await upload(2048), await upload(2049)]).toEqual([200, 413]);
    await serve({ "proxy-body-size": 0 });
    expect(await upload(2 ** 20 + 1)).toBe(200);
  },

  async "upstream-vhost"({ serve, get }) {
    await serve({ "upstream-vhost": "$service_name.$namespace.svc" });
    expect((await get()).json.headers).toMatchObject({ host: "app.default.svc", "x-forwarded-host": "app.test" });
  },

  async "enable-cors"({ serve, get, app }) {
    await serve({ "enable-cors": true });
    const preflight = await get("/", { method: "OPTIONS" });
    expect([preflight.status, app.requests.length]).toEqual([204, 0]);
    expect(cors(preflight)).toMatchObject({ "allow-origin": "*", "allow-credentials": "true", "max-age": "1728000" });
    expect(cors(await get())).toEqual(cors(preflight));
  },

  async "cors-allow-origin, cors-allow-methods, cors-allow-headers, cors-expose-headers, cors-allow-credentials, cors-max-age"({
    serve,
    get,
  }) {
    const fields = { "allow-methods": "GET, PUT", "allow-headers": "X-A", "expose-headers": "X-B, *", "max-age": "60" };
    const annotations = Object.fromEntries(Object.entries(fields).map(([name, value]) => [`cors-${name}`, value]));
    await serve({
      ...annotations,
      "enable-cors": true,
      "cors-allow-origin": "https://a.test, https://*.b.test:8443",
      "cors-allow-credentials": false,
    });
    const granted = async (Origin) => cors(await get("/", { headers: { Origin } }));
    expect(await granted("https://x.b.test:8443")).toEqual({ ...fields, "allow-origin": "https://x.b.test:8443" });
    expect([await granted("https://a.test.evil.test"), await granted("https://x.y.b.test:8443")]).toEqual([{}, {}]);
  },

  async "custom-headers"({ serve, get }) {
    await serve(
      { "custom-headers": "default/headers" },
      { beside: [configMap("headers", { "X-Price": "$5 for $host" })] },
    );
    expect((await get()).headers["x-price"]).toBe("$5 for $host");
  },

  async "proxy-cookie-domain, proxy-cookie-path"({ serve, get }) {
    const endpoints = await answering({
      "Set-Cookie": ["a=1; Domain=.inner.test; Path=/app/x", "b=2; domain=else.test; path=/y"],
    });
    await serve({ "proxy-cookie-domain": "inner.test $host", "proxy-cookie-path": "/app/ /" }, { endpoints });
    expect((await get()).headers["set-cookie"]).toEqual([
      "a=1; Domain=.app.test; Path=/x",
      "b=2; domain=else.test; path=/y",
    ]);
  },

  async "proxy-redirect-from, proxy-redirect-to"({ serve, get }) {
    const endpoints = await answering({
      Location: "http://inner:8080/login?a",
      Refresh: "5; url=http://inner:8080/next",
    });
    await serve(
      { "proxy-redirect-from": "http://inner:8080/", "proxy-redirect-to": "https://$host/app/" },
      { endpoints },
    );
    expect((await get()).headers).toMatchObject({
      location: "https://app.test/app/login?a",
      refresh: "5; url=https://app.test/app/next",
    });
  },

  async "limit-rate, limit-rate-after"({ serve, get, lintel }) {
    const endpoints = await backend(({ url }, response) => response.end("x".repeat(Number(url.slice(1)) * 1024)));
    await serve({ "limit-rate": 1, "limit-rate-after": 500, "proxy-buffering": "on" }, { endpoints });
    const heard = listenTo((await lintel.open("http://app.test/1000").head).stream);
    await until("the unpaced part and some more", () => heard.text.length > 500.2 * 1024);
    expect(heard.text.length).toBeLessThan(600 * 1024);
    await serve({ "limit-rate": 1000, "proxy-buffering": "on" }, { endpoints });
    expect((await get("/300")).text).toBe("x".repeat(300 * 1024));
  },

  async "enable-access-log"({ serve, get, lintel }) {
    await serve({ "enable-access-log": false });
    await get("/quiet");
    await get("/loud", { host: "else.test" });
    await lintel.logged("request", ({ path }) => path === "/loud");
    expect(lintel.logs.filter(({ path }) => path === "/quiet")).toEqual([]);
  },

  async "enable-opentelemetry, opentelemetry-operation-name, opentelemetry-trust-incoming-span"({ withFlags }) {
    const spans = [];
    const collector = await backend(async (request, response) => {
      spans.push(
        ...(await json(request)).resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans)),
      );
      response.end("{}");
    });
    const { serve, get } = await withFlags(`--otlp-endpoint=http://127.0.0.1:${collector.port}`);
    const traceparent = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;
    await serve({ "enable-opentelemetry": false });
    expect((await get("/", { headers: { traceparent } })).json.headers.traceparent).toBe(traceparent);
    await serve({
      "opentelemetry-operation-name": "HTTP $request_method $service_name",
      "opentelemetry-trust-incoming-span": false,
    });
    await get("/", { headers: { traceparent } });
    await until("the span", () => spans.some(({ name }) => name === "HTTP GET app"));
    expect(spans.map(({ traceId }) => traceId)).not.toContain("a".repeat(32));
  },
};
