import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments, stringify } from "yaml";
import { asText, examine } from "../../src/cli/findings.ts";
import { readPaths } from "../../src/cli/read-paths.ts";
import { readFlags } from "../../src/flags/flag.ts";
import { translateFlags, translateOptions } from "../../src/flags/translate.ts";
import { scratchDirectory } from "../support/lintel.ts";

const CLEAN = `apiVersion: lintel.dev/v1
kind: Route
metadata:
  name: shop
spec:
  hostnames: [shop.test]
  tls: { redirect: false }
  rules:
    - backendRefs: [{ name: api, port: 8080 }]
    - matches: [{ path: { value: /café } }]
      backendRefs: [{ name: api, port: 8080 }]
---
apiVersion: v1
kind: Service
metadata:
  name: api
spec:
  ports: [{ name: http, port: 8080 }]
`;
const OBJECTS = parseAllDocuments(CLEAN).map((document) => document.toJS());
const INGRESS =
  "apiVersion: networking.k8s.io/v1\nkind: Ingress\nmetadata:\n  name: web\nspec:\n  rules:\n    - host: web.test\n      http:\n        paths:\n          - path: /\n            pathType: Prefix\n            backend: { service: { name: api, port: { number: 8080 } } }\n";

function read(content) {
  const file = join(scratchDirectory(), "shop.yaml");
  writeFileSync(file, content);
  return readPaths([file]);
}

const specs = async (content) => (await read(content)).entries.map(({ object, faults }) => [object?.spec, faults]);
const report = async (content) =>
  asText(
    examine(await read(content), { ...translateOptions(readFlags(translateFlags, {}), "."), everyClass: true }),
  ).replace(/\/\S+\/shop/g, "shop");
const utf16 = (text) => Buffer.from(text, "utf16le");
const asExported = (object) => ({
  ...object,
  metadata: {
    ...object.metadata,
    uid: "1",
    creationTimestamp: "2026-01-01T00:00:00Z",
    managedFields: [{}],
    labels: null,
  },
  status: {},
});

test.for([
  ["a byte-order mark", `\uFEFF${CLEAN}`],
  ["a byte-order mark on each joined file", `\uFEFF${CLEAN.replace("---\n", "---\n\uFEFF")}`],
  ["UTF-16 from PowerShell", utf16(`\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`)],
  ["UTF-16, big-endian", utf16(`\uFEFF${CLEAN}`).swap16()],
  ["UTF-16 without a mark", utf16(CLEAN)],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["comments", `# top\n${CLEAN.replaceAll("\n", " # why\n")}`],
  ["empty documents", `---\n---\n# nothing\n---\n${CLEAN}---\n...\n`],
  [
    "anchors",
    CLEAN.replace("backendRefs: [", "backendRefs: &api [").replace(
      "      backendRefs: [{ name: api, port: 8080 }]",
      "      backendRefs: *api",
    ),
  ],
  [
    "merge keys",
    CLEAN.replace("- backendRefs", "- &base\n      backendRefs").replace(
      "      backendRefs: [{ name: api, port: 8080 }]\n---",
      "      <<: *base\n---",
    ),
  ],
  ["YAML 1.1's booleans", CLEAN.replace("false", "no")],
  ["empty fields", CLEAN.replace("spec:\n", "  annotations:\nspec:\n  listeners:\n")],
  [
    "a list from kubectl get",
    stringify({ apiVersion: "v1", kind: "List", metadata: {}, items: OBJECTS.map(asExported) }),
  ],
  ["JSON with tabs", JSON.stringify({ apiVersion: "v1", kind: "List", items: OBJECTS }, null, "\t")],
  ["JSON objects in a row", OBJECTS.map((object) => JSON.stringify(object, null, 2)).join("\n")],
  [
    "other kinds",
    `${CLEAN}---\n{ apiVersion: apps/v1, kind: Deployment }\n---\n{ apiVersion: route.openshift.io/v1, kind: Route }\n`,
  ],
])("%s changes nothing", async ([, content]) => {
  const clean = await specs(CLEAN);
  expect(clean.map(([spec, faults]) => [typeof spec, faults])).toEqual([
    ["object", []],
    ["object", []],
  ]);
  expect(await specs(content)).toEqual(clean);
});

const bomb = (use) =>
  `a0: &a0 { x: 1 }\n${Array.from({ length: 30 }, (_, level) => `a${level + 1}: &a${level + 1} ${use(`*a${level}`)}\n`).join("")}`;

test.for(
  [
    [
      CLEAN.replace("hostnames", "hostnmaes"),
      'error: shop.yaml:6 Route default/shop spec.hostnmaes: unknown field; did you mean "hostnames"?\n2 objects, 1 error',
    ],
    [CLEAN.replace("hostnames", "hosts"), 'spec.hosts: unknown field; did you mean "hostnames"?'],
    [
      CLEAN.replace("redirect", "zebra"),
      "shop.yaml:7 Route default/shop spec.tls.zebra: unknown field; the fields here are ",
    ],
    [
      CLEAN.replace("8080", "80"),
      'error: shop.yaml:9 Route default/shop spec.rules[0].backendRefs[0].port: Service "api" has no port 80; it has 8080 (http)',
    ],
    [
      CLEAN.replace("name: api,", "name: web,"),
      'warning: shop.yaml:9 Route default/shop spec.rules[0].backendRefs[0].name: Service "web" is not found in namespace default',
    ],
    [
      CLEAN.replace("[shop.test]", "shop.test"),
      "shop.yaml:6 Route default/shop spec.hostnames: must be a list, not text",
    ],
    [
      CLEAN.replace("[shop.test]", "[*.shop.test]"),
      "shop.yaml:6 no anchor &.shop.test is complete before this alias; if the text starts with *, put it in quotes",
    ],
    [CLEAN.replace("name: shop", "name: Shop"), "shop.yaml:4 metadata.name: must be lower-case"],
    [
      CLEAN.replace("http, port: 8080", 'http, port: "8080"'),
      "shop.yaml:18 Service default/api spec.ports[0].port: must be a number, not text; remove the quotes",
    ],
    [
      CLEAN.replace("  ports", "  prots"),
      'warning: shop.yaml:18 Service default/api spec.prots: is ignored; did you mean "ports"?',
    ],
    [CLEAN.replace("kind: Route", "kind: route"), 'shop.yaml:2 kind: "route" is unknown; did you mean "Route"?'],
    [CLEAN.replace("---\n", ""), 'shop.yaml:12 the key "apiVersion" appears twice; is a --- missing between objects?'],
    [CLEAN.replace("name: shop", "name: {{ .Release.Name }}"), "shop.yaml:4 this looks like a template"],
    [Buffer.from(CLEAN, "latin1"), "shop.yaml:10 this line is not valid UTF-8; save the file as UTF-8"],
    [`${CLEAN}---\n${CLEAN}`, "warning: shop.yaml:23 Route default/shop metadata.name: is also defined at shop.yaml:4"],
    [
      INGRESS.replace("Prefix", "exact"),
      'shop.yaml:11 Ingress default/web spec.rules[0].http.paths[0].pathType: "exact" is not one of Prefix, Exact, ImplementationSpecific; did you mean "Exact"?',
    ],
    [
      INGRESS.replace("networking.k8s.io/v1", "extensions/v1beta1"),
      'shop.yaml:1 apiVersion: "extensions/v1beta1" is not served for Ingress; use networking.k8s.io/v1',
    ],
    [
      INGRESS.replace("spec:", "  annotations:\n    a.b/c: true\nspec:"),
      'shop.yaml:6 Ingress default/web metadata.annotations["a.b/c"]: must be text, not a boolean; put it in quotes',
    ],
    [
      INGRESS.replace("spec:", "  annotations:\n    nginx.ingress.kubernetes.io/made-up: x\nspec:"),
      'warning: shop.yaml:6 Ingress default/web metadata.annotations["nginx.ingress.kubernetes.io/made-up"]: is not',
    ],
    [
      "{ apiVersion: v1, kind: Secret, metadata: { name: s }, data: { key: hunter-2! } }",
      "shop.yaml:1 Secret default/s data.key: must be base64; plain text belongs under stringData",
    ],
    ["just words", "shop.yaml:1 expected a Kubernetes object"],
    [`# ${"x".repeat(8 * 2 ** 20)}`, "shop.yaml:1 the file is over the limit of 8 MiB"],
    [
      bomb((alias) => `[${alias}, ${alias}]`),
      "with its aliases expanded, the file is over the limit of 2000000 values",
    ],
    [bomb((alias) => `{ <<: [${alias}, ${alias}] }`), "over the limit of 2000000 values"],
    ["a: &a [*a]", "no anchor &a is complete"],
    ["[".repeat(1_000_000), "nested more than 100 deep"],

    [`${"- ".repeat(20_000)}b\nc: d`, "nested more than 100 deep"],
    [`${"- ".repeat(50_000)}x`, "error: shop.yaml:1 "],
  ].map(([content, expected]) => ({ content, expected })),
)("a fault is placed and explained: $expected", async ({ content, expected }) => {
  expect(await report(content)).toContain(expected);
});
