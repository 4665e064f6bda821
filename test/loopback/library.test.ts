import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { startProxy, whichRule } from "../../src/library/index.ts";
import { echo } from "../support/backends.ts";
import { authority, DAY, issue, signed } from "../support/certificates.ts";
import { defer } from "../support/cleanup.ts";
import { request, servedCertificate } from "../support/clients.ts";
import { execute, outputOf, ROOT } from "../support/lintel.ts";
import { offering, prefix, route, site, to } from "../support/objects.ts";

const portOf = (address) => Number(address.split(":")[1]);

async function start(options) {
  const proxy = await startProxy(options);
  defer(proxy.stop);
  const ports = Object.fromEntries(Object.entries(proxy.addresses).map(([name, address]) => [name, portOf(address)]));
  return { proxy, get: (url) => request(ports, url) };
}

test("the example runs by the package's name, and its process ends by itself", async () => {
  expect(await outputOf(process.execPath, [join(ROOT, "examples/library.js")], { timeout: 30_000 })).toBe(
    "Route default/hello greet\nHello\nHello again\n",
  );
});

test("a proxy is updated while it runs, keeps a good version against a bad one, and stops", async () => {
  const [one, two] = [await echo("one"), await echo("two")];
  const limited = {
    filters: [{ rateLimit: { requests: 3, period: "1h" } }],
    upstream: { healthCheck: { interval: "100ms" } },
  };
  const { proxy, get } = await start({ objects: site("app", one, limited), https: "127.0.0.1:0" });
  expect([(await get("https://app.test/")).json.name, proxy.problems]).toEqual(["one", []]);
  await proxy.update(site("app", two, limited));
  expect((await get("http://app.test/")).json.name).toBe("two");
  expect(await proxy.update(site("app", two, { filtres: [] }))).toMatchObject([
    { object: "Route default/app", severity: "error", field: "spec.rules[0].filtres" },
  ]);
  expect([(await get("http://app.test/")).status, (await get("http://app.test/")).status]).toEqual([200, 429]);
  expect(proxy.whichRule({ url: "http://app.test/" }).backends).toEqual(["default/app:80"]);

  await proxy.stop();
  await expect(get("http://app.test/")).rejects.toThrow("ECONNREFUSED");
  await expect(proxy.update([])).rejects.toThrow("stopped");
  await expect.poll(() => two.sockets.size).toBe(0);
});

test("a certificate that expires while it is served gives way, though no object has changed", async () => {
  const { proxy } = await start({ https: "127.0.0.1:0" });
  const [wildcard, brief] = [
    await signed("*.app.test"),
    await issue(["a.app.test"], { issuer: authority, until: DAY }),
  ];
  await proxy.update([...offering("brief", "a.app.test", brief), ...offering("wide", "*.app.test", wildcard)]);
  const served = async () => (await servedCertificate(portOf(proxy.addresses.https), "a.app.test")).serialNumber;
  expect(await served()).toBe(brief.serial);
  vi.setSystemTime(Date.now() + 2 * DAY);
  onTestFinished(() => void vi.useRealTimers());
  await expect.poll(served, { interval: 250, timeout: 30_000 }).toBe(wildcard.serial);
});

test("a port that is taken is a clear error", async () => {
  await expect(startProxy({ http: `127.0.0.1:${(await echo()).port}` })).rejects.toThrow("the address is in use");
});

test("which rule takes a request is answered without a socket", () => {
  const before = process.getActiveResourcesInfo();
  const objects = [
    route("shop", {
      rules: [
        to("web"),
        {
          name: "api",
          matches: [{ ...prefix("/api").matches[0], headers: [{ name: "X-V", value: "2" }] }],
          respond: {},
        },
      ],
    }),
  ];
  expect(whichRule(objects, { url: "http://any.test/api", headers: { "X-V": "2" } })).toEqual({
    rule: "Route default/shop api",
    outcome: "answered directly",
    backends: [],
  });
  expect(whichRule(objects, { url: "http://any.test/api" }).rule).toBe("Route default/shop rules[0]");
  expect(whichRule([], { url: "http://any.test/" })).toMatchObject({
    rule: undefined,
    outcome: "404: no rule matches",
  });
  expect(process.getActiveResourcesInfo()).toEqual(before);
});

test("the package's types take a right program and refuse a wrong one", async () => {
  const file = join(ROOT, "dist/consumer.mts");
  defer(() => rmSync(file));
  writeFileSync(
    file,
    `import { type Plugin, startProxy } from "lintel-ingress";
    const plugin: Plugin = { predicates: { a: { schema: {}, create: (config: { n: number }) => ({ path }) => path.length > config.n } } };
    await startProxy({ plugins: [plugin], http: 80 });`,
  );
  const { stdout } = await execute(join(ROOT, "node_modules/.bin/tsc"), [
    "--ignoreConfig",
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    file,
  ]);
  expect(stdout.trim()).toMatch(
    /^[^\n]*consumer\.mts\(3,\d+\): error TS2322: Type 'number' is not assignable to type 'string'\.$/,
  );
});
