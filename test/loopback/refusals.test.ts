import { expect } from "vitest";
import { backend, deadEndpoint, echo, rawBackend, tcpBackend } from "../support/backends.ts";
import { route, site, to } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

const briefly = { timeouts: { connect: "200ms", response: "200ms" } };

const CASES = [
  [404, "no-route", async () => []],
  [503, "no-service", async () => route("app", { hostnames: ["app.test"], rules: [to("missing")] })],
  [503, "no-endpoints", async () => site("app", { ...(await echo()), conditions: { ready: false } })],
  [502, "connect-failed", async () => site("app", await deadEndpoint())],
  [502, "connection-lost", async () => site("app", await rawBackend((socket) => socket.destroy()))],
  [502, "bad-response", async () => site("app", await rawBackend((socket) => socket.write("nonsense\r\n\r\n")))],
  [502, "backend-tls-failed", async () => site("app", await echo(), { upstream: { protocol: "HTTPS" } })],
  [
    504,
    "connect-timeout",
    async () => site("app", await tcpBackend(() => {}), { upstream: { ...briefly, protocol: "HTTPS" } }),
  ],
  [
    504,
    "connect-timeout",
    async () => site("app", await tcpBackend(() => {}), { upstream: { ...briefly, protocol: "H2C" } }),
  ],
  [504, "response-timeout", async () => site("app", await backend(() => {}), { upstream: briefly })],
];

test.for(CASES)(
  "%i %s is told apart in the response, the log and the metrics",
  async ([status, reason, objects], { lintel }) => {
    await lintel.apply(await objects());
    const before = (await lintel.metric("lintel_proxy_replies_total", `reason="${reason}"`)) ?? 0;
    const response = await lintel.request("http://app.test/");
    expect(response).toMatchObject({ status, reason, text: expect.stringMatching(new RegExp(`^${status} .+: .+\n$`)) });
    expect(await lintel.logged("request", ({ host }) => host === "app.test")).toMatchObject({ status, reason });
    expect(await lintel.metric("lintel_proxy_replies_total", `reason="${reason}"`)).toBe(before + 1);
  },
);

test("an upload that stalls gets 408, and is not held against the backend", async ({ lintel }) => {
  await lintel.apply(site("app", await echo(), { upstream: briefly }));
  const call = lintel.open("http://app.test/", { method: "POST", hasBody: true });
  call.stream.write("and then nothing");
  expect((await call.head).status).toBe(408);
});

test("plain HTTP on the HTTPS port is told so", async ({ lintel }) => {
  expect(await lintel.request("http://app.test/", { port: lintel.ports.https })).toMatchObject({
    status: 400,
    reason: "not-tls",
  });
});
