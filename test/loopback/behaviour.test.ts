// What must hold whichever protocol the client speaks and whichever the backend does.
import { hash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect } from "vitest";
import { backend, echo } from "../support/backends.ts";
import { authority } from "../support/certificates.ts";
import { listenTo } from "../support/clients.ts";
import { configMap, site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { times, until } from "../support/waiting.ts";

const test = testWithLintel();

const CLIENTS = { "HTTP/1.1": ["http", false], HTTPS: ["https", false], h2c: ["http", true], h2: ["https", true] };
const PAIRS = Object.keys(CLIENTS).flatMap((client) =>
  ["HTTP", "HTTPS", "H2C", "H2"].map((protocol) => ({ client, protocol })),
);

describe.for(PAIRS)("$client client, $protocol backend", ({ client, protocol }) => {
  const [scheme, h2] = CLIENTS[client];
  const url = (path = "/") => `${scheme}://app.test${path}`;
  const tls = ["HTTPS", "H2"].includes(protocol) ? { serverName: "backend.test", caConfigMapName: "ca" } : undefined;

  async function serve(lintel, handler, upstream = {}) {
    const endpoint = await (handler ? backend(handler, { protocol }) : echo("app", { protocol }));
    await lintel.apply(
      site("app", endpoint, { upstream: { protocol, tls, ...upstream } }),
      configMap("ca", { "ca.crt": authority.cert }),
    );
    return endpoint;
  }

  /** Serves a backend that hands its first request to the test. */
  async function serveByHand(lintel, upstream = {}) {
    const { promise: arrived, resolve } = Promise.withResolvers();
    await serve(lintel, (request, response) => resolve({ request: request.on("error", () => {}), response }), upstream);
    return { arrived };
  }

  test("the method, target, host and forwarding headers reach the backend", async ({ lintel }) => {
    await serve(lintel);
    const { json } = await lintel.request(url("/a%20b//c?x=1&y=%2F"), {
      h2,
      method: "DELETE",
      headers: { "x-forwarded-for": "192.0.2.66" },
    });
    expect(json).toMatchObject({
      method: "DELETE",
      url: "/a%20b//c?x=1&y=%2F",
      httpVersion: protocol.startsWith("H2") ? "2.0" : "1.1",
    });
    expect(json.headers.host ?? json.headers[":authority"]).toBe("app.test");
    expect(json.headers).toMatchObject({
      "x-forwarded-for": "127.0.0.1",
      "x-real-ip": "127.0.0.1",
      "x-forwarded-proto": scheme,
      "x-forwarded-host": "app.test",
      "x-forwarded-port": scheme === "https" ? "443" : "80",
    });
  });

  test("any method may have a body, with or without a stated length", async ({ lintel }) => {
    await serve(lintel);
    // First, so that the body has ended before there is a connection to the backend.
    expect((await lintel.request(url(), { h2, method: "POST", body: "" })).json.body).toBe("");
    for (const method of ["GET", "POST", "PUT", "DELETE", "OPTIONS", "PROPFIND"]) {
      for (const headers of [{}, { "content-length": "5" }]) {
        const { json } = await lintel.request(url(), { h2, method, headers, body: "hello" });
        expect(json).toMatchObject({ method, body: "hello" });
        expect(json.headers["content-length"]).toBe(headers["content-length"]);
      }
    }
  });

  test("large bodies cross intact, several at once", async ({ lintel }) => {
    await serve(lintel, (request, response) => request.pipe(response));
    await times(3, async () => {
      const body = randomBytes(3 * 2 ** 20);
      const { bytes } = await lintel.request(url(), { h2, method: "POST", body });
      expect(hash("sha256", bytes)).toBe(hash("sha256", body));
    });
  });

  test("both bodies stream, piece for piece", async ({ lintel }) => {
    await serve(lintel, (request, response) => request.pipe(response));
    const call = lintel.open(url(), { h2, method: "POST", hasBody: true });
    call.stream.write("one");
    const heard = listenTo((await call.head).stream);
    await heard.until("one");
    call.stream.write("two");
    await heard.until("onetwo");
    call.end();
    expect(await heard.closed).toBe("onetwo");
  });

  test("server-sent events are not held back, nor is the head before them", async ({ lintel }) => {
    const { arrived } = await serveByHand(lintel);
    const call = lintel.open(url(), { h2 });
    const { response } = await arrived;
    response.writeHead(200, { "Content-Type": "text/event-stream" }).flushHeaders();
    const heard = listenTo((await call.head).stream);
    for (const event of ["data: 1\n\n", "data: 2\n\n"]) {
      response.write(event);
      await heard.until(event);
    }
    expect(heard.ended).toBe(false);
  });

  test("trailers cross in both directions", async ({ lintel }) => {
    await serve(lintel, async (request, response) => {
      await buffer(request);
      response.write("body");
      response.addTrailers({ "x-seen": JSON.stringify(request.trailers) });
      response.end();
    });
    const trailers = { "x-checksum": "abc", "x-forwarded-for": "192.0.2.66" };
    const response = await lintel.request(url(), { h2, method: "POST", body: "data", trailers });
    expect(response.text).toBe("body");
    expect(JSON.parse(response.trailers["x-seen"])).toEqual({ "x-checksum": "abc" });
  });

  test("HEAD, 204 and 304 have no body, and leave the backend's connection usable", async ({ lintel }) => {
    const endpoint = await serve(lintel, ({ url, method }, response) => {
      response.writeHead(Number(url.slice(1)), url === "/200" ? { "Content-Length": "5" } : { ETag: '"v1"' });
      response.end(url === "/200" && method === "GET" ? "hello" : undefined);
    });
    expect(await lintel.request(url("/200"), { h2, method: "HEAD" })).toMatchObject({
      text: "",
      headers: { "content-length": "5" },
    });
    expect(await lintel.request(url("/204"), { h2 })).toMatchObject({ status: 204, text: "" });
    expect(await lintel.request(url("/304"), { h2 })).toMatchObject({
      status: 304,
      text: "",
      headers: { etag: '"v1"' },
    });
    expect(await lintel.request(url("/200"), { h2 })).toMatchObject({ status: 200, text: "hello" });
    expect(endpoint.connections()).toBe(1);
  });

  test("repeated headers keep their order, and bytes beyond ASCII their value", async ({ lintel }) => {
    const bytes = Buffer.from("naïve ☃").toString("latin1");
    await serve(lintel, ({ headers }, response) => {
      response.setHeader("Set-Cookie", ["b=2; Expires=Wed, 01 Jan 2031 00:00:00 GMT", "a=1"]);
      response.setHeader("X-Seen", `${headers["x-text"]}|${headers["x-many"]}|${headers.cookie}`);
      response.end();
    });
    const { headers } = await lintel.request(url(), {
      h2,
      headers: { "x-text": bytes, "x-many": ["2", "1"], cookie: ["a=1", "b=2"] },
    });
    expect(headers["set-cookie"]).toEqual(["b=2; Expires=Wed, 01 Jan 2031 00:00:00 GMT", "a=1"]);
    expect(headers["x-seen"]).toBe(`${bytes}|2, 1|a=1; b=2`);
  });

  test("48 KiB of headers pass both ways", async ({ lintel }) => {
    await serve(lintel, ({ headers }, response) => response.writeHead(200, { "x-big": headers["x-big"] }).end());
    const big = "x".repeat(48 * 1024);
    expect((await lintel.request(url(), { h2, headers: { "x-big": big } })).headers["x-big"]).toBe(big);
  });

  test("a client that expects 100 Continue gets it, and then its body goes through", async ({ lintel }) => {
    await serve(lintel);
    const call = lintel.open(url(), { h2, method: "PUT", hasBody: true, headers: { expect: "100-continue" } });
    await once(call.stream, "continue");
    call.end("payload");
    expect(JSON.parse(await buffer((await call.head).stream)).body).toBe("payload");
  });

  test("103 is passed on, and a 100 that nobody asked for does no harm", async ({ lintel }) => {
    await serve(lintel, (_, response) => {
      response.writeContinue();
      response.writeEarlyHints({ link: "</app.css>; rel=preload" });
      response.writeContinue();
      response.end("final");
    });
    for (const _ of ["a new connection", "a reused one"]) {
      const response = await lintel.request(url(), { h2 });
      expect(response).toMatchObject({
        status: 200,
        text: "final",
        interim: [{ status: 103, headers: { link: "</app.css>; rel=preload" } }],
      });
    }
  });

  test("an answer that comes before the upload is over reaches the client", async ({ lintel }) => {
    await serve(lintel, (_, response) => response.writeHead(413).end("too large"));
    const call = lintel.open(url(), {
      h2,
      method: "POST",
      hasBody: true,
      headers: h2 ? {} : { Connection: "keep-alive" },
    });
    call.stream.write("the beginning");
    const { status, stream } = await call.head;
    await listenTo(stream).until("too large");
    expect(status).toBe(413);
  });

  test("a response that is cut short does not look complete", async ({ lintel }) => {
    const { arrived } = await serveByHand(lintel);
    const call = lintel.open(url(), { h2 });
    const { response } = await arrived;
    response.write("partial");
    const heard = listenTo((await call.head).stream);
    await heard.until("partial");
    // On HTTP/2 this is RST_STREAM with NO_ERROR, the most innocent way to stop.
    (response.stream ?? response).destroy();
    await heard.closed;
    expect(heard.error).toBeInstanceOf(Error);
  });

  test("a request that is cut short does not look complete", async ({ lintel }) => {
    const { arrived } = await serveByHand(lintel);
    const call = lintel.open(url(), { h2, method: "POST", hasBody: true });
    call.stream.write("partial");
    const { request } = await arrived;
    await listenTo(request).until("partial");
    call.stream.destroy();
    await until("the backend's request to close", () => (request.stream ?? request).destroyed);
    expect(request.stream ? request.stream.rstCode === 0 : request.complete).toBe(false);
  });

  const WAYS_OUT = {
    request: (call) => call.abort(),
    ...(h2 && { connection: (call) => call.stream.session.destroy() }),
  };

  test.for(Object.keys(WAYS_OUT).flatMap((what) => ["before", "within"].map((when) => [what, when])))(
    "a client that gives up its %s %s the response cancels the backend's request",
    async ([what, when], { lintel }) => {
      const { arrived } = await serveByHand(lintel);
      const call = lintel.open(url(`/${what}/${when}`), { h2 });
      const { response } = await arrived;
      const cancelled = once(response, "close");
      if (when === "within") {
        response.write("first");
        await listenTo((await call.head).stream).until("first");
      }
      WAYS_OUT[what](call);
      await cancelled;
      expect((await lintel.logged("request", ({ path }) => path === `/${what}/${when}`)).status).toBe(
        when === "before" ? 499 : 200,
      );
    },
  );

  test("a stream outlasts its timeouts while it moves, and is cut when it falls silent", async ({ lintel }) => {
    const { arrived } = await serveByHand(lintel, { timeouts: { response: "500ms", idle: "500ms" } });
    const call = lintel.open(url(), { h2 });
    const { response } = await arrived;
    response.write("[");
    const heard = listenTo((await call.head).stream);
    for (let beat = 0; beat < 15; beat++) {
      await sleep(50);
      response.write(".");
    }
    expect(await heard.closed).toBe(`[${".".repeat(15)}`);
    expect(heard.error).toBeInstanceOf(Error);
  });
});
