import { expect } from "vitest";
import { backend, deadEndpoint, echo, tcpBackend } from "../../support/backends.ts";
import { grpcBackend, grpcClient } from "../../support/grpc.ts";
import { backedBy } from "../../support/objects.ts";
import { inTurn, until } from "../../support/waiting.ts";

/** Answers with the status that the path names, and counts its requests. */
async function failing(delay = 0) {
  const seen = [];
  const started = await backend(
    ({ url }, response) =>
      seen.push(url) && setTimeout(() => response.writeHead(Number(url.slice(1))).end("inner"), delay),
  );
  return { ...started, seen };
}

const silent = () => tcpBackend((socket) => socket.pause());

export const BACKENDS = {
  async "backend-protocol"({ serve, get, lintel }) {
    await serve({ "backend-protocol": "https" }, { endpoints: await echo("secure", { protocol: "HTTPS" }) });
    expect((await get()).json.name).toBe("secure");
    await serve({ "backend-protocol": "GRPCS" }, { endpoints: await echo("h2", { protocol: "H2" }) });
    expect((await get()).json.httpVersion).toBe("2.0");
    await serve({ "backend-protocol": "AUTO_HTTP" });
    expect([(await get()).status, (await get("/", { scheme: "https" })).reason]).toEqual([200, "backend-tls-failed"]);
    await serve(
      { "backend-protocol": "GRPC" },
      { endpoints: await grpcBackend({ unary: ({ request }, done) => done(null, `got ${request}`) }) },
    );
    expect(await grpcClient(lintel.ports.http, "app.test").call("this")).toBe("got this");
  },

  async "proxy-connect-timeout, proxy-read-timeout, proxy-send-timeout"({ serve, get, lintel }) {
    const once = { "proxy-next-upstream": "off" };
    await serve({ ...once, "proxy-connect-timeout": 1, "backend-protocol": "HTTPS" }, { endpoints: await silent() });
    await get();
    await lintel.logged("request", ({ detail }) => detail === "no connection within 1000 ms");
    await serve({ ...once, "proxy-read-timeout": 1 }, { endpoints: await silent() });
    expect((await get()).reason).toBe("response-timeout");
    await serve(
      { ...once, "proxy-send-timeout": 1, "proxy-read-timeout": 600, "proxy-body-size": 0 },
      { endpoints: await silent() },
    );
    const upload = lintel.open("http://app.test/", { method: "PUT", hasBody: true });
    upload.stream.write(Buffer.alloc(32 * 2 ** 20));
    expect((await upload.head).status).toBe(504);
  },

  async "proxy-next-upstream, proxy-next-upstream-tries"({ serve, get }) {
    const endpoints = await failing();
    const tries = async (path, options) => [(await get(path, options)).status, endpoints.seen.splice(0).length];
    await serve({ "proxy-next-upstream": "error http_503", "proxy-next-upstream-tries": 4 }, { endpoints });
    expect([await tries("/503"), await tries("/500"), await tries("/503", { method: "POST", body: "x" })]).toEqual([
      [503, 4],
      [500, 1],
      [503, 1],
    ]);
    await serve({ "proxy-next-upstream": "http_503 non_idempotent" }, { endpoints });
    expect(await tries("/503", { method: "POST", body: "x" })).toEqual([503, 3]);
    await serve({ "proxy-next-upstream": "http_503" }, { endpoints: [endpoints, await deadEndpoint()] });
    expect((await inTurn(2, async () => (await get("/200")).status)).sort()).toEqual([200, 502]);
  },

  async "proxy-next-upstream-timeout"({ serve, get }) {
    const endpoints = await failing(1100);
    await serve({ "proxy-next-upstream": "http_503", "proxy-next-upstream-timeout": 1 }, { endpoints });
    expect([(await get("/503")).status, endpoints.seen.length]).toEqual([503, 1]);
  },

  async "default-backend"({ serve, get }) {
    await serve(
      { "default-backend": "errors" },
      { endpoints: [], paths: [["/shop"]], beside: [backedBy("errors", await echo("errors"))] },
    );
    expect((await get("/shop")).json).toMatchObject({
      name: "errors",
      headers: { "x-code": "503", "x-service-name": "app" },
    });
    expect((await get("/else")).json.name).toBe("errors");
  },

  async "custom-http-errors, disable-proxy-intercept-errors"({ serve, get }) {
    const annotations = { "custom-http-errors": "404, 413", "default-backend": "errors", "proxy-body-size": 1 };
    const options = { endpoints: await failing(), beside: [backedBy("errors", await echo("errors"))] };
    await serve(annotations, options);
    const page = {
      name: "errors",
      url: "/",
      headers: { "x-code": "404", "x-original-uri": "/404", "x-format": "text/html", "x-ingress-name": "web" },
    };
    expect((await get("/404", { headers: { Accept: "text/html" } })).json).toMatchObject(page);
    expect((await get("/500")).text).toBe("inner");
    await serve({ ...annotations, "disable-proxy-intercept-errors": true }, options);
    expect([
      (await get("/404")).text,
      (await get("/200", { method: "POST", body: "too long" })).json.headers["x-code"],
    ]).toEqual(["inner", "413"]);
  },

  async "mirror-target, mirror-host, mirror-request-body"({ serve, get }) {
    const { port, requests } = await echo("mirror");
    const copyOf = async (annotations) => {
      await serve({ "mirror-target": `http://127.0.0.1:${port}/copy$request_uri`, ...annotations });
      expect(await get("/a?b", { method: "POST", body: "text" })).toMatchObject({ json: { body: "text" } });
      return until("the copy", () => requests.pop());
    };
    expect(await copyOf({})).toMatchObject({ url: "/copy/a?b", body: "text", headers: { host: "127.0.0.1" } });
    expect(await copyOf({ "mirror-host": "copy.test", "mirror-request-body": "off" })).toMatchObject({
      body: "",
      headers: { host: "copy.test" },
    });
  },
};
