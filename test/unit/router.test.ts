import * as fc from "fast-check";
import { expect, test } from "vitest";
import { createdOn, route } from "../support/objects.ts";
import { Offline } from "../support/offline.ts";

const pick = fc.constantFrom;
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const joined = (segment, maxLength) => fc.array(segment, { maxLength }).map((segments) => `/${segments.join("/")}`);

const path = fc.oneof(
  fc.record({ type: pick("Exact", "PathPrefix"), value: joined(pick("a", "b", "ab"), 3) }),
  fc.record({
    type: pick("Template"),
    value: pick("/{x}", "/a/{x}", "/{x}/b", "/{x}/{y}", "/a/*", "/{x}/{rest...}", "/a/b"),
  }),
  fc.record({
    type: pick("RegularExpression"),
    value: pick("/a/.*", "/a/?b?", "/a/b|/b", "/(a|b)/a", "/ab?/b", ".*/b", "^/a/b/[ab]+", "/a/*"),
  }),
);
const valueMatch = (name) =>
  fc.record({ name: pick(name), value: maybe(pick("1", "2")), negate: maybe(pick(true)) }).map((entry) => [entry]);
const match = fc.record({
  path,
  methods: maybe(pick(["GET"], ["POST"])),
  headers: maybe(valueMatch("h")),
  queryParams: maybe(valueMatch("q")),
});
const object = fc.record({
  host: pick("x.shop.test", "*.shop.test", undefined),
  day: fc.integer({ min: 1, max: 3 }),
  matches: fc.array(match, { minLength: 1, maxLength: 4 }),
});
const request = fc.record({
  host: pick("x.shop.test", "y.shop.test", "else.test"),
  path: joined(pick("a", "b", "ab"), 3),
  slash: fc.boolean(),
  method: pick("GET", "POST"),
  h: maybe(pick("1", "2")),
  q: maybe(pick("1", "2")),
});

// The reference: test every rule with JavaScript's own expressions, then sort by the documented order.
function pathFits({ type, value }, actual) {
  if (type === "Exact") return actual === value;
  if (type === "PathPrefix") return value === "/" || `${actual}/`.startsWith(`${value}/`);
  const source =
    type === "Template" ? value.replace(/\/(\*|\{\w+\.\.\.\})$/, "(/.*)?").replace(/\{\w+\}/g, "[^/]+") : value;
  return new RegExp(`^(?:${source})$`).test(actual);
}

const valuesFit = (entries = [], actual) =>
  entries.every(({ value, negate = false }) => (actual !== undefined && (value ?? actual) === actual) !== negate);

function reference(objects, { host, path, method, h, q }) {
  const candidates = objects.flatMap(({ host: named, day, matches }, index) =>
    matches.flatMap(({ path: wanted, methods, headers, queryParams }, position) => {
      const tier = [host, host.replace(/^[^.]+/, "*"), undefined].indexOf(named);
      if (
        tier === -1 ||
        !pathFits(wanted, path) ||
        methods?.includes(method) === false ||
        !valuesFit(headers, h) ||
        !valuesFit(queryParams, q)
      )
        return [];
      const isTemplate = wanted.type === "Template";
      const length =
        wanted.type === "PathPrefix"
          ? wanted.value.length
          : isTemplate
            ? (wanted.value.match(/\/\w/g)?.length ?? 0)
            : 0;
      const type = ["Exact", "Template", "RegularExpression", "PathPrefix"].indexOf(wanted.type);
      const order = [
        tier,
        type,
        -length,
        Number(isTemplate && /\*|\.\.\./.test(wanted.value)),
        -!!methods,
        -!!headers,
        -!!queryParams,
        day,
        index,
        position,
      ];
      return { order, name: `r${index} m${position}` };
    }),
  );
  return candidates.sort((a, b) => a.order.map((rank, index) => rank - b.order[index]).find(Boolean) ?? 0)[0]?.name;
}

test("the router agrees with a plain reference, for any rules in any order", async () => {
  const inAnyOrder = fc
    .array(object, { minLength: 1, maxLength: 8 })
    .chain((objects) =>
      fc.tuple(fc.constant(objects), fc.shuffledSubarray([...objects.keys()], { minLength: objects.length })),
    );
  const property = fc.property(
    inAnyOrder,
    fc.array(request, { minLength: 25, maxLength: 25 }),
    ([objects, order], requests) => {
      const offline = new Offline();
      for (const index of order) {
        const { host, day, matches } = objects[index];
        const rules = matches.map((entry, position) => ({ name: `m${position}`, matches: [entry], respond: {} }));
        offline.apply(route(`r${index}`, { hostnames: host && [host], rules }, createdOn(day)));
      }
      for (const asked of requests.map(({ slash, ...rest }) => ({
        ...rest,
        path: slash && rest.path !== "/" ? `${rest.path}/` : rest.path,
      }))) {
        const rule = offline.router.find({
          ...asked,
          listener: "http",
          headers: asked.h ? ["H", asked.h] : [],
          query: asked.q ? `?q=${asked.q}` : "",
        })?.rule;
        expect(rule && `${rule.origin.name} ${rule.name}`).toBe(reference(objects, asked));
      }
    },
  );
  await fc.assert(property, { seed: 20261220, numRuns: 400 });
});

test("hosts that change thousands of times route as their last version says", () => {
  const site = (index, version) =>
    route(`r${index}`, {
      hostnames: [`h${index}.test`],
      rules: [{ matches: [{ path: { value: `/v${version}` } }], respond: {} }],
    });
  const offline = new Offline().apply(Array.from({ length: 40 }, (_, index) => site(index, 0)));
  for (let version = 1; version <= 3000; version++) offline.apply(site(version % 2, version));
  expect(
    ["h0.test/v3000", "h0.test/v2998", "h1.test/v2999", "h39.test/v0"].map((address) => offline.takerOf(address)),
  ).toEqual(["default/r0", undefined, "default/r1", "default/r39"]);
});
