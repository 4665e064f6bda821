import { once } from "node:events";
import grpc from "@grpc/grpc-js";
import { describe, expect } from "vitest";
import { deadEndpoint } from "../support/backends.ts";
import { authority, signed } from "../support/certificates.ts";
import { grpcBackend, grpcClient } from "../support/grpc.ts";
import { site, tlsSecret } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

describe.for(["http", "https"])("gRPC on the %s listener", (listener) => {
  const connect = (lintel, host = "app.test") =>
    grpcClient(lintel.ports[listener], host, listener === "https" ? authority.cert : undefined);

  async function serve(lintel, endpoint, upstream = {}) {
    const objects = site(
      "app",
      endpoint,
      { upstream: { protocol: "H2C", ...upstream } },
      { tls: { secretName: "app", redirect: false } },
    );
    await lintel.apply(objects, tlsSecret("app", await signed("app.test")));
    return connect(lintel);
  }

  test("a unary call, with its trailers", async ({ lintel }) => {
    const trailers = new grpc.Metadata();
    trailers.set("cost", "3");
    const client = await serve(
      lintel,
      await grpcBackend({ unary: ({ request }, reply) => reply(null, `hello ${request}`, trailers) }),
    );
    const { promise: reply, resolve } = Promise.withResolvers();
    const [status] = await once(
      client.unary("you", (_, message) => resolve(message)),
      "status",
    );
    expect([await reply, status.code, status.metadata.get("cost")]).toEqual(["hello you", grpc.status.OK, ["3"]]);
  });

  test("a stream from the server, and a stream from the client", async ({ lintel }) => {
    const download = (call) => {
      for (const letter of call.request) call.write(letter);
      call.end();
    };
    const upload = async (call, reply) => {
      const letters = [];
      await once(
        call.on("data", (letter) => letters.push(letter)),
        "end",
      );
      reply(null, letters.join("+"));
    };
    const client = await serve(lintel, await grpcBackend({ download, upload }));
    expect(await client.download("abc").toArray()).toEqual(["a", "b", "c"]);
    const { promise: joined, resolve } = Promise.withResolvers();
    const call = client.upload((error, reply) => resolve(error ?? reply));
    for (const letter of "xyz") call.write(letter);
    call.end();
    expect(await joined).toBe("x+y+z");
  });

  test("a stream both ways, in which the server speaks first", async ({ lintel }) => {
    const chat = (call) =>
      call
        .on("data", (word) => call.write(word.toUpperCase()))
        .on("end", () => call.end())
        .write("ready");
    const call = (await serve(lintel, await grpcBackend({ chat }))).chat();
    expect(await once(call, "data")).toEqual(["ready"]);
    call.write("ping");
    expect(await once(call, "data")).toEqual(["PING"]);
    call.end();
    expect((await once(call, "status"))[0].code).toBe(grpc.status.OK);
  });

  test("a trailers-only reply stays one frame", async ({ lintel }) => {
    const client = await serve(
      lintel,
      await grpcBackend({ unary: (_, reply) => reply({ code: grpc.status.NOT_FOUND, details: "no such thing" }) }),
    );
    await expect(client.call("x")).rejects.toMatchObject({ code: grpc.status.NOT_FOUND, details: "no such thing" });
    const headers = { "content-type": "application/grpc", te: "trailers" };
    const raw = lintel.open(`${listener}://app.test/test.Echo/Missing`, { h2: true, method: "POST", headers });
    const [fields, flags] = await once(raw.stream, "response");
    expect([fields["grpc-status"], flags & 1]).toEqual(["12", 1]);
  });

  test("a cancellation reaches the server", async ({ lintel }) => {
    const { promise: cancelled, resolve } = Promise.withResolvers();
    const client = await serve(
      lintel,
      await grpcBackend({ download: (call) => call.on("cancelled", () => resolve(call.cancelled)).write("first") }),
    );
    const call = client.download("x").on("error", () => {});
    await once(call, "data");
    call.cancel();
    expect(await cancelled).toBe(true);
  });

  test("the proxy's own errors are gRPC statuses", async ({ lintel }) => {
    const client = await serve(lintel, await deadEndpoint());
    await expect(client.call("x")).rejects.toMatchObject({
      code: grpc.status.UNAVAILABLE,
      details: "lintel: the backend did not accept a connection",
    });
    await serve(lintel, await grpcBackend({ unary() {} }), { timeouts: { response: "100ms" } });
    await expect(client.call("x")).rejects.toMatchObject({ code: grpc.status.DEADLINE_EXCEEDED });
    await lintel.replace();
    await expect(client.call("x")).rejects.toMatchObject({
      code: grpc.status.UNIMPLEMENTED,
      details: "lintel: no rule matches this host and path",
    });
  });

  test("a server that dies within a stream leaves UNAVAILABLE", async ({ lintel }) => {
    const endpoint = await grpcBackend({ download: (call) => call.write("first") });
    const call = (await serve(lintel, endpoint)).download("x");
    await once(call, "data");
    endpoint.server.forceShutdown();
    expect((await once(call, "error"))[0].code).toBe(grpc.status.UNAVAILABLE);
  });
});
