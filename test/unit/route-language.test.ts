import assert from "node:assert";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FILTER_NAMES } from "../../src/api/filters/filter.ts";
import { match } from "../../src/api/match.ts";
import { EXAMPLES } from "../support/examples.ts";
import { ingress, ingressPath, ingressRule, route, secret, service, to } from "../support/objects.ts";
import { Offline } from "../support/offline.ts";

test("every filter, action and match field has an example", () => {
  const examples = [...readdirSync(EXAMPLES), "../plugins/route.yaml"]
    .map((file) => readFileSync(join(EXAMPLES, file), "utf8"))
    .join();
  const fields = [...FILTER_NAMES, ...Object.keys(match.shape), "respond", "redirect", "static"];
  expect(fields.filter((field) => !examples.includes(` ${field}:`))).toEqual([]);
});

const filtered = (...filters) => to("app", { filters });
const matching = (type, value, more = {}) => to("app", { matches: [{ path: { type, value } }], ...more });
const setting = (value) => filtered({ requestHeaders: { set: { "X-A": value } } });

test.for([
  [matching("RegularExpression", "/(a)\\1"), "no backreferences"],
  [matching("RegularExpression", "/(a{30}){30}"), "too complex"],
  [matching("Template", "/items/id-{id}"), "a parameter must be a whole segment"],
  [matching("Template", "/*/x"), "a wildcard must be the last segment"],
  [
    matching("Template", "/{id}", { filters: [{ rewrite: { replacePrefix: "/" } }] }),
    "replacePrefix needs PathPrefix or Exact",
  ],
  [setting("{clientip}"), "did you mean {client_ip}?"],
  [setting("{env.HOME}"), "allowed by the operator with --allow-env"],
  [setting("{secret.other/keys/a}"), "must be {secret.NAME/KEY}"],
  [setting("{secret.keys/missing}"), 'Secret "keys" has no key "missing"'],
  [setting("a\nb"), "must be one line"],
  [filtered({ responseHeaders: { set: { "Transfer-Encoding": "chunked" } } }), "is written by the proxy"],
  [filtered({ ratelimit: { requests: 1, period: "1s" } }), 'did you mean "rateLimit"?'],
  [filtered({ ipFilter: { allow: ["10.0.0.0/33"] } }), "allow[0]: must be an IP address or a range"],
  [filtered({ ipFilter: { allow: ["10.0.0.0/8"] }, when: { statuses: [200] } }), "acts before there is a response"],
  [
    filtered({ cors: { allowOrigins: ["https://a.test", "*"], allowCredentials: true } }),
    "would let every site act as the user",
  ],
  [filtered({ basicAuth: { secretRef: { name: "keys", key: "short" } } }), "line 1 is not USER:HASH"],
  [filtered({ jwt: { secretRef: { name: "keys", key: "short" } } }), "a shared key needs at least 32 bytes"],
  [{ static: { directory: "/srv/www/../../etc" } }, "is not under a directory that the operator allows"],
  [{ static: { directory: "/srv/www-private" } }, "is not under a directory that the operator allows"],
])("case %#: a faulty rule fails closed, and its owner reads why", ([rule, words]) => {
  const offline = new Offline({ staticRoots: ["/srv/www"], environment: { REGION: "north" } });
  offline.apply(
    service("app"),
    secret("keys", { short: "hunter2" }),
    route("shop", { hostnames: ["shop.test"], rules: [rule] }),
  );
  expect(offline.said("Route/default/shop")).toEqual([expect.stringContaining(words)]);
  expect(offline.said("Route/default/shop")[0]).not.toContain("hunter2");
  expect(offline.table.hosts.get("shop.test").rules.map(({ action }) => action.type)).toEqual(["fail"]);
});

test("what the operator allows can be used", () => {
  const rules = [{ ...setting("{env.REGION}"), backendRefs: undefined, static: { directory: "/srv/www/shop" } }];
  const offline = new Offline({ staticRoots: ["/srv/www"], environment: { REGION: "north" } }).apply(
    route("shop", { rules }),
  );
  expect(offline.reports.get("Route/default/shop")).toMatchObject({ accepted: true, diagnostics: [] });
});

test("an object on which translation throws is closed and told so, and its neighbour serves on", () => {
  const offline = new Offline();
  const get = offline.store.get.bind(offline.store);
  offline.store.get = (identity) => (identity.name === "cursed" ? assert.fail("a bug") : get(identity));
  offline.apply(
    route("a", { hostnames: ["a.test"], rules: [to("cursed")] }),
    ingress("b", { rules: [ingressRule("b.test", ingressPath("/", "cursed"))] }),
    route("c", { hostnames: ["c.test"], rules: [{ respond: {} }] }),
  );
  const actions = ["a", "b", "c"].map((name) => offline.table.hosts.get(`${name}.test`).rules[0].action.type);
  expect(actions).toEqual(["fail", "fail", "respond"]);
  for (const key of ["Route/default/a", "Ingress/default/b"])
    expect(offline.said(key)).toEqual([expect.stringContaining("rules are closed: a bug")]);
});
