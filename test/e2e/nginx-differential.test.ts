// The same requests go to Debian's nginx and to Lintel, and must come out alike.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { backend } from "../support/backends.ts";
import { startLintel } from "../support/lintel.ts";
import { startNginx } from "../support/nginx.ts";
import { nginxIngress } from "../support/nginx-objects.ts";
import { backedBy, createdOn } from "../support/objects.ts";
import { SNIPPET_CASES } from "./nginx-cases.ts";

const SERVICES = ["app", "one", "two", "three"];
const OF_INTEREST = /^(?:t-|location$|set-cookie$|cache-control$|refresh$)/;
const picked = (headers) => Object.fromEntries(Object.entries(headers).filter(([name]) => OF_INTEREST.test(name)));

const reporter = (name) =>
  backend(
    ({ url, headers }, response) => {
      const wanted = JSON.parse(headers["x-reply"] ?? "{}");
      response.writeHead(wanted.status ?? 200, {
        "Content-Type": "application/json",
        "T-Inner": "1",
        ...wanted.headers,
      });
      response.end(JSON.stringify({ name, url, headers: picked(headers) }));
    },
    { address: "127.0.0.1" },
  );

async function outcomeAt(proxy, url, options) {
  const reply = await proxy.request(url, options).catch(({ code }) => ({ status: code, headers: {} }));
  // Each proxy words its own errors and redirects.
  return {
    status: reply.status,
    headers: picked(reply.headers),
    body: reply.json ?? (reply.status < 300 ? reply.text : undefined),
  };
}

/** `sites` is a list of `[ingresses, requests]`. Gives the statuses that were met. */
async function compare(sites) {
  const endpoints = await Promise.all(SERVICES.map(reporter));
  const ingresses = sites.flatMap(([members], site) =>
    members.map(([annotations, paths], age) =>
      nginxIngress(`s${site}-${age}`, annotations, { host: `s${site}.test`, paths, metadata: createdOn(age + 1) }),
    ),
  );
  const nginx = await startNginx(
    ingresses,
    Object.fromEntries(SERVICES.map((name, index) => [name, endpoints[index].port])),
  );
  const lintel = await startLintel(["--nginx-class=nginx", "--access-log=off"]);
  await lintel.apply(
    ingresses,
    SERVICES.map((name, index) => backedBy(name, endpoints[index])),
  );
  const statuses = new Set();
  for (const [site, [members, requests]] of sites.entries()) {
    for (const [path, options = {}] of requests.map((entry) => [entry].flat())) {
      const [ours, theirs] = await Promise.all(
        [lintel, nginx].map((proxy) => outcomeAt(proxy, `http://s${site}.test${path}`, options)),
      );
      expect.soft(ours, `${path} ${JSON.stringify(options)} on ${JSON.stringify(members)}`).toEqual(theirs);
      statuses.add(theirs.status);
    }
  }
  return [...statuses];
}

test("paths, rewrites and redirects of seeded hosts", async () => {
  const pick = fc.constantFrom;
  const plain = fc.tuple(
    pick("/", "/a", "/a/", "/ab", "/a/b", "/a/b/", "/b.c", "/B"),
    pick("Prefix", "Exact", "ImplementationSpecific"),
  );
  const expression = fc.tuple(
    pick("/a(/|$)(.*)", "/(?!a)(.*)", "/a/[b-c]{1,2}$", "/(a|b)/?(.*)", "/?(.*)", "/a/(b)?", "/a|c$"),
    pick("ImplementationSpecific", "Prefix"),
  );
  const rewriting = pick(
    { "use-regex": true },
    ...["/$2", "/x/$1?q=$1", "/", "/y?", "https://else.test/$1"].map((target) => ({ "rewrite-target": target })),
  );
  const other = pick(
    {},
    {},
    {},
    { "permanent-redirect": "https://else.test$request_uri" },
    { "temporal-redirect": "/moved" },
    { "app-root": "/a" },
  );
  const member = fc.oneof(
    { arbitrary: fc.tuple(other, fc.array(plain, { minLength: 1, maxLength: 2 })), weight: 3 },
    fc.tuple(rewriting, fc.array(fc.oneof(expression, plain), { minLength: 1, maxLength: 1 })),
  );
  // nginx refuses two locations of one name, which such neighbours would make.
  const nameOf = ([text, type]) =>
    type === "Exact" ? [`=${text}`] : type === "Prefix" ? [text.replace(/\/?$/, "/"), `=${text}`] : [text];
  const isSound = (members) =>
    members.flatMap(([, paths]) => paths.flatMap(nameOf)).every((name, index, all) => all.indexOf(name) === index);
  const hosts = await fc.sample(fc.array(member, { minLength: 1, maxLength: 3 }).filter(isSound), {
    seed: 3,
    numRuns: 150,
  });
  const requests = [
    "/",
    "/a",
    "/a/",
    "/a?x=1",
    "/ab",
    "/A/b",
    "/a/b",
    "/a/b/",
    "/a/bc?x=1",
    "/b",
    "/b.c",
    "/bxc",
    "/b/d%20e",
    "/B/c",
  ];
  const named = (members) =>
    members.map(([annotations, paths], age) => [annotations, paths.map((path) => [...path, SERVICES[age + 1]])]);
  expect(await compare(hosts.map((members) => [named(members), requests]))).toEqual(
    expect.arrayContaining([200, 301, 302, 404]),
  );
});

test("snippets, and the rewriting of cookies and redirects", async () => {
  expect(await compare(SNIPPET_CASES)).toEqual(expect.arrayContaining([200, 301, 302, 403, 404, 500, "ECONNRESET"]));
});
