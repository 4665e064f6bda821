import * as fc from "fast-check";
import { expect, test } from "vitest";
import { encodeDelta, snapshotOf } from "../../src/table/delta.ts";
import { signed } from "../support/certificates.ts";
import {
  createdOn,
  exact,
  ingress,
  ingressBackend,
  ingressClass,
  ingressPath,
  ingressRule,
  prefix,
  route,
  service,
  site,
  slice,
  tlsSecret,
  to,
} from "../support/objects.ts";
import { keyOfManifest, Offline } from "../support/offline.ts";

const pick = fc.constantFrom;
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const some = (arbitrary) => fc.array(arbitrary, { minLength: 1, maxLength: 2 });
const named = (...names) => fc.tuple(pick("a", "b"), pick(...names)).map((parts) => parts.join("/"));

// Equally good, because a worse certificate does not displace a better one, and so depends on the order by design.
const certificates = [await signed("x.shop.test", "*.shop.test"), await signed("*.shop.test")];
const host = pick("shop.test", "x.shop.test", "y.shop.test", "*.shop.test");
const path = pick("/", "/p", "/p/q");
const backendName = pick("s1", "s2");
const className = maybe(pick("lintel", "lintel", "other"));
const age = fc.integer({ min: 1, max: 3 }).map(createdOn);

const routeRule = fc.oneof(
  fc.tuple(backendName, path, pick(prefix, exact)).map(([name, value, match]) => to(name, match(value))),
  fc.constant({ backendRefs: [{ name: "s1", namespace: "b", port: "http" }] }),
  fc.constant({ ...prefix("/p"), misspelt: true }),
);
const routeSpec = fc.record({
  ingressClassName: className,
  hostnames: maybe(some(host)),
  shareWith: maybe(some(pick("a", "b", "*"))),
  tls: maybe(fc.constant({ secretName: "tls" })),
  rules: some(routeRule),
});
const ingressSpec = fc.record({
  ingressClassName: className,
  defaultBackend: maybe(backendName.map((name) => ingressBackend(name))),
  tls: maybe(some(fc.record({ hosts: maybe(some(host)), secretName: fc.constant("tls") }))),
  rules: some(
    fc
      .tuple(maybe(host), path, backendName)
      .map(([name, value, target]) => ingressRule(name, ingressPath(value, target))),
  ),
});
const endpoint = fc.record({
  address: pick("10.0.0.1", "10.0.0.2"),
  port: fc.constant(80),
  conditions: fc.record({ ready: fc.boolean(), terminating: fc.boolean(), serving: fc.boolean() }),
});

const manifest = fc.oneof(
  { weight: 3, arbitrary: fc.tuple(named("r1", "r2"), routeSpec, age).map((parts) => route(...parts)) },
  { weight: 3, arbitrary: fc.tuple(named("i1", "i2"), ingressSpec, age).map((parts) => ingress(...parts)) },
  fc
    .tuple(
      named("s1", "s2"),
      pick({}, { port: 81 }, { appProtocol: "h2c" }),
      pick({}, { annotations: { "lintel.dev/allow-from": "a" } }),
    )
    .map((parts) => service(...parts)),
  fc.tuple(named("s1", "s2"), endpoint, pick(0, 1), backendName).map(([name, address, index, owner]) => {
    const made = slice(name, address, index);
    made.metadata.labels["kubernetes.io/service-name"] = owner;
    return made;
  }),
  fc
    .tuple(named("tls"), pick(...certificates.map(({ cert, key }) => ({ cert, key }))))
    .map((parts) => tlsSecret(...parts)),
  fc.boolean().map((isDefault) => ingressClass("lintel", isDefault)),
);
const history = fc.array(fc.record({ manifest, deleted: pick(false, false, false, true), settle: fc.boolean() }), {
  maxLength: 60,
  size: "max",
});

const outcome = ({ table, reports }) => ({
  ...Object.fromEntries(
    Object.entries(encodeDelta(snapshotOf(table))).map(([name, entries]) => [name, new Map(entries)]),
  ),
  reports: new Map([...reports].map(([key, { accepted, diagnostics }]) => [key, { accepted, diagnostics }])),
});

function replay(offline, steps, afterEach = () => {}) {
  const survivors = new Map();
  for (const { manifest, deleted, settle } of steps) {
    const key = keyOfManifest(manifest);
    if (deleted) survivors.delete(key);
    else survivors.set(key, manifest);
    if (deleted) offline.store.delete(key);
    else offline.put(manifest);
    if (settle) afterEach(offline.settle());
  }
  afterEach(offline.settle());
  return [...survivors.values()].reverse();
}

test("any order of adds, updates and deletes gives the table and the reports of a fresh start", async () => {
  const property = fc.property(history, fc.boolean(), (steps, mergeHosts) => {
    const options = { classless: false, mergeHosts };
    const incremental = new Offline(options);
    const survivors = replay(incremental, steps);
    expect(outcome(incremental)).toEqual(outcome(new Offline(options).apply(survivors)));
  });
  await fc.assert(property, { seed: 20261220, numRuns: 500 });
});

test("where being first decides a host, a fresh start with the ledger routes every request alike", async () => {
  const addresses = ["shop.test", "x.shop.test", "y.shop.test", "z.shop.test"].flatMap((name) => [
    `${name}/`,
    `${name}/p`,
    `${name}/p/q`,
  ]);
  const property = fc.property(history, (steps) => {
    const ledger = new Map();
    const witness = new Offline(
      {},
      (_, last, wildcardWasHeld) => last ?? (wildcardWasHeld ? { underWildcard: true } : undefined),
    );
    const survivors = replay(witness, steps, ({ last }) =>
      last.tenures.forEach((tenure, name) => void ledger.set(name, tenure)),
    );
    const fresh = new Offline({}, (name) => ledger.get(name)).apply(survivors);
    expect(addresses.map((address) => fresh.takerOf(address))).toEqual(
      addresses.map((address) => witness.takerOf(address)),
    );
  });
  await fc.assert(property, { seed: 20261220, numRuns: 500 });
});

test("a change reads and sends only what it touches", () => {
  const at = (address) => ({ address, port: 80 });
  const offline = new Offline().apply(Array.from({ length: 200 }, (_, index) => site(`s${index}`, at("10.0.0.1"))));
  const touched = (...manifests) => {
    const { delta, reports } = offline.apply(manifests).last;
    return [...delta.hosts, ...delta.pools, ...reports].map(([key]) => key);
  };
  expect(touched(slice("s7", at("10.0.0.2")))).toEqual(["default/s7:80"]);
  expect(touched(route("s7", { hostnames: ["s7.test"], rules: [to("s8")] }))).toEqual([
    "s7.test",
    "default/s7:80",
    "Route/default/s7",
  ]);
  expect(touched(service("unused"), slice("s9", at("10.0.0.1")))).toEqual([]);
});
