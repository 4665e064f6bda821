// What users write. Each `run` throws on a fault, and says whether the input was accepted.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { parseAllDocuments } from "yaml";
import { patternProblem } from "../../src/api/fields.ts";
import { convertCaddy } from "../../src/migrate/caddy/convert.ts";
import { readManifest } from "../../src/sources/directory/manifest.ts";
import { Unreadable } from "../../src/sources/directory/unreadable.ts";
import { compilePattern } from "../../src/table/pattern.ts";
import { ANNOTATIONS } from "../../src/translate/nginx/catalog/annotations.ts";
import { SNIPPET_CASES } from "../e2e/nginx-cases.ts";
import { EXAMPLES } from "../support/examples.ts";
import { nginxIngress } from "../support/nginx-objects.ts";
import { backedBy, route, secret, to } from "../support/objects.ts";
import { mutated, withOneFieldChanged } from "./mutation.ts";
import { asField, asTarget, serveOnce } from "./socketless.ts";

const example = (path) => readFileSync(join(EXAMPLES, path), "utf8");
const FILES = readdirSync(EXAMPLES)
  .filter((name) => name !== "app.yaml")
  .map(example);
const OBJECTS = FILES.flatMap((text) => parseAllDocuments(text).map((document) => document.toJS()));
const BACKENDS = [
  ...["app", "next"].flatMap((name) => backedBy(name, { address: "192.0.2.2", port: 80 })),
  secret("users", { auth: "ada:{SHA}CEo1Ae3vaEXy8eQZjsOiuBz1xrw=" }),
];

const fields = (samples) =>
  fc
    .record(Object.fromEntries(Object.entries(samples).map(([name, sample]) => [name, mutated(sample).map(asField)])), {
      requiredKeys: [],
    })
    .map((record) => Object.entries(record).flat());
const request = fc.record({
  target: mutated("/", "/a/b?id=1&a=%20", "/old/x", "/items/7").map(asTarget),
  headers: fields({
    Cookie: "id=7; sid=a.b",
    "X-Key": "a b",
    Origin: "https://example.com",
    Authorization: "Basic YWRhOnNlc2FtZQ==",
    "Accept-Encoding": "gzip;q=0.5, br",
    Range: "bytes=0-1",
  }),
  secure: fc.boolean(),
});
const reply = fields({
  Location: "http://inner:8/a?b",
  "Set-Cookie": "a=1; Domain=x.inner; Path=/app/y",
  Refresh: "0; url=http://inner/a",
});

/** An object, and a request for its host. A rule that has been closed answers 500. */
const served = (objects, beside = []) => ({
  input: fc.tuple(objects, request, reply),
  async run([object, asked, replyHeaders]) {
    const host = asField(String(object.spec?.hostnames?.[0] ?? "app.test"));
    return (await serveOnce([...BACKENDS, ...beside, object], { host, ...asked }, replyHeaders)) !== 500;
  },
});

// biome-ignore format: one group per line
const VALUES = [
  "true", "on", "cookie", "any", "10", "308", "8m", "404,503", "200 5m", "error timeout", "users", "default/users", "app",
  "X-Key", "GET, PUT", "192.0.2.0/24, ::1", "https://*.example.com", "https://auth.test:8/a?rd=$escaped_request_uri",
  "/$2", "/a(/|$)(.*)", "$host$request_uri", "~^(\\w+)\\.inner$ $1.outer", "http://inner:8/",
];
/** Many annotations do nothing without one of these. */
const COMPANY = [
  {},
  { affinity: "cookie" },
  { "enable-cors": true },
  { "auth-url": "https://auth.test/" },
  { "auth-type": "basic", "auth-secret": "users" },
  { "use-regex": true },
  { canary: true },
  { "limit-rps": 5 },
  { "proxy-redirect-from": "http://inner:8/", "proxy-redirect-to": "/" },
];
const annotations = fc
  .tuple(
    fc.constantFrom(...COMPANY),
    fc.dictionary(fc.constantFrom(...Object.keys(ANNOTATIONS)), mutated(...VALUES), { minKeys: 1, maxKeys: 3 }),
    mutated("/", "/a(/|$)(.*)"),
  )
  .map(([company, own, path]) =>
    nginxIngress("web", { ...company, ...own }, { paths: [[path, "ImplementationSpecific"]] }),
  );

const SNIPPETS = SNIPPET_CASES.flatMap(([[[own]]]) => Object.entries(own))
  .filter(([name]) => name.endsWith("snippet"))
  .map(([, text]) => text);
const snippets = fc
  .tuple(fc.constantFrom("configuration", "server", "auth"), mutated(...SNIPPETS))
  .map(([kind, text]) =>
    nginxIngress("web", { [`${kind}-snippet`]: text, ...(kind === "auth" && { "auth-url": "https://auth.test/" }) }),
  );

const PLACES = [
  (text) =>
    to("app", {
      filters: [{ requestHeaders: { set: { "X-A": text } } }, { responseHeaders: { add: { "X-A": text } } }],
    }),
  (text) => to("app", { filters: [{ rewrite: { path: text } }] }),
  (text) => to("app", { filters: [{ rewrite: { host: text } }] }),
  (text) => ({ redirect: { path: text } }),
  (text) => ({ respond: { json: { text } } }),
];
const placeholders = fc
  .tuple(
    fc.constantFrom(...PLACES),
    mutated("/{header.X-Key}{path}?{query}", "{header.X-Key}.{host}", "/{1}/{secret.users/auth}/{{a}}"),
  )
  .map(([place, text]) =>
    route("web", { rules: [{ matches: [{ path: { type: "RegularExpression", value: "/(.*)" } }], ...place(text) }] }),
  );

function migrate(text) {
  try {
    return convertCaddy(text).losses.every(({ closes }) => !closes);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return false;
  }
}

const CADDY_ROUTES = [
  {
    match: [{ host: ["a.test"], path: ["/api/*"], not: [{ method: ["PUT"] }] }],
    handle: [
      { handler: "rewrite", strip_path_prefix: "/api" },
      { handler: "reverse_proxy", upstreams: [{ dial: "app:80" }] },
    ],
    terminal: true,
  },
  {
    handle: [
      {
        handler: "subroute",
        routes: [
          {
            handle: [
              {
                handler: "static_response",
                status_code: 302,
                headers: { Location: ["https://b.test{http.request.uri}"] },
              },
            ],
          },
        ],
      },
    ],
  },
];

export const TEXT_TARGETS = {
  annotations: served(annotations),
  snippets: served(snippets),
  placeholders: served(placeholders),
  Routes: served(
    withOneFieldChanged(...OBJECTS.filter(({ kind }) => kind === "Route")).filter(({ kind }) => kind === "Route"),
    OBJECTS.filter(({ kind }) => kind !== "Route"),
  ),
  "regular expressions": {
    input: mutated("/(?!api|static)(?<rest>[^/]+)(/.*)?", "(?i)/a(?<=\\w{1,3})(b|c)*?$", "^/(\\d+)/x{2,5}"),
    run(source) {
      if (patternProblem(source)) return false;
      compilePattern(source).capture(`/${"a".repeat(8000)}`);
      return true;
    },
  },
  manifests: {
    input: mutated(
      ...FILES,
      JSON.stringify(OBJECTS[0]),
      "a: &a [x, x]\nb: &b { <<: { c: *a } }\nkind: List\nitems: [*b]\n",
    ),
    async run(text) {
      const faults = (await readManifest("file", Promise.resolve(text))).flatMap((entry) => entry.faults);
      assert.doesNotMatch(faults.map(({ message }) => message).join(), /call stack|Cannot read prop|is not a function/);
      return faults.length === 0;
    },
  },
  Caddyfile: {
    input: mutated(
      example("../caddy/Caddyfile"),
      "(a) {\n header X {args[0]}\n}\n:80 {\n import a b\n respond <<END\n hi\n END 200\n}\n",
    ),
    run: migrate,
  },
  "Caddy's JSON": {
    input: withOneFieldChanged({ apps: { http: { servers: { a: { listen: [":443"], routes: CADDY_ROUTES } } } } }).map(
      (config) => JSON.stringify(config),
    ),
    run: migrate,
  },
};
