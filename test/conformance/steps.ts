import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { parse } from "yaml";
import { echo } from "../support/backends.ts";
import { issue } from "../support/certificates.ts";
import { handshake } from "../support/clients.ts";
import { PUBLISHED_ADDRESS } from "../support/cluster.ts";
import { ingress, service, slice, tlsSecret } from "../support/objects.ts";
import { inTurn, until } from "../support/waiting.ts";

async function newNamespace(world) {
  world.namespace = `conformance-${randomBytes(4).toString("hex")}`;
  await world.cluster.createNamespace(world.namespace);
}

/** Stands in for a Deployment: real servers, each on a pod address of its own. */
async function addPods(world, name, first, count) {
  for (let index = first; index < count; index++) {
    const pod = await echo(name, { address: `10.244.0.${10 + index}` });
    await world.cluster.create(slice(`${world.namespace}/${name}`, pod, index));
  }
}

async function createIngress(world, object) {
  const { defaultBackend, rules = [] } = object.spec;
  const backends = [defaultBackend ?? [], rules.flatMap(({ http }) => http.paths.map(({ backend }) => backend))].flat();
  for (const name of new Set(backends.map((backend) => backend.service.name))) {
    await world.cluster.create(service(`${world.namespace}/${name}`, { port: 8080 }));
    await addPods(world, name, 0, 1);
  }
  world.ingress = `${world.namespace}/${object.metadata.name}`;
  await world.cluster.create({ ...object, metadata: { ...object.metadata, namespace: world.namespace } });
}

// The suite's own client is Go's, and a scenario looks for its name.
const send = (world, method, url) =>
  world.lintel.request(url.replace(":///", `://${PUBLISHED_ADDRESS}/`), {
    method,
    headers: { "User-Agent": "Go-http-client/1.1" },
    ...(url.startsWith("https") && { ca: world.ca }),
  });

function assertHeaders(headers, { dataTable }) {
  for (const {
    cells: [key, value],
  } of dataTable.rows.slice(1)) {
    const actual = headers[key.value.toLowerCase()];
    if (value.value === "*") assert.notEqual(actual, undefined, `${key.value} is missing`);
    else assert.equal(actual, value.value);
  }
}

const STEPS = [
  [/^a new random namespace$/, newNamespace],
  [
    /^a self-signed TLS secret named "(.+)" for the "(.+)" hostname$/,
    async (world, name, host) => {
      const certificate = await issue([host]);
      world.ca = certificate.cert;
      await world.cluster.create(tlsSecret(`${world.namespace}/${name}`, certificate));
    },
  ],
  [/^an Ingress resource$/, (world, { docString }) => createIngress(world, parse(docString.content))],
  [
    /^an Ingress resource in a new random namespace$/,
    (world, { docString }) => newNamespace(world).then(() => createIngress(world, parse(docString.content))),
  ],
  [
    /^an Ingress resource named "(.+)" with this spec:$/,
    (world, name, { docString }) => createIngress(world, ingress(name, parse(docString.content))),
  ],
  [
    /^The Ingress status shows the IP address or FQDN where it is exposed$/,
    ({ cluster, ingress }) =>
      until("the address", async () => (await cluster.addresses(ingress))[0].ip === PUBLISHED_ADDRESS),
  ],
  [
    /^The Ingress status should not contain the IP address or FQDN$/,
    async ({ cluster, ingress }) => {
      await sleep(3000);
      assert.deepEqual(await cluster.addresses(ingress), []);
    },
  ],
  [
    /^The backend deployment "(.+)" for the ingress resource is scaled to (\d+)$/,
    async (world, name, count) => {
      await addPods(world, name, 1, Number(count));
      await until(
        "the last pod to serve",
        async () => (await send(world, "GET", "http:///")).json.pod === `10.244.0.${9 + Number(count)}`,
      );
    },
  ],
  [
    /^I send a "(\w+)" request to (\S+)$/,
    async (world, method, url) => {
      world.response = await send(world, method, url.replaceAll('"', ""));
    },
  ],
  [
    /^I send (\d+) requests to "(.+)"$/,
    async (world, count, url) => {
      world.responses = await inTurn(Number(count), () => send(world, "GET", url));
    },
  ],
  [
    /^the secure connection must verify the "(.+)" hostname$/,
    async ({ lintel, ca }, host) => assert.equal((await handshake(lintel.ports.https, host, { ca })).authorized, true),
  ],
  [/^the response status-code must be (\d+)$/, ({ response }, status) => assert.equal(response.status, Number(status))],
  [
    /^the response must be served by the "(.+)" service$/,
    ({ response }, name) => assert.equal(response.json.name, name),
  ],
  [
    /^the response proto must be "(.+)"$/,
    ({ response }, protocol) => assert.equal(`HTTP/${response.httpVersion}`, protocol),
  ],
  [
    /^the response headers must contain <key> with matching <value>$/,
    ({ response }, table) => assertHeaders(response.headers, table),
  ],
  [/^the request method must be "(.+)"$/, ({ response }, method) => assert.equal(response.json.method, method)],
  [
    /^the request path must be "(.*)"$/,
    ({ response }, path) => assert.equal(response.json.url, path.startsWith("/") ? path : `/${path}`),
  ],
  [/^the request host must be "(.+)"$/, ({ response }, host) => assert.equal(response.json.headers.host, host)],
  [
    /^the request proto must be "(.+)"$/,
    ({ response }, protocol) => assert.equal(`HTTP/${response.json.httpVersion}`, protocol),
  ],
  [
    /^the request headers must contain <key> with matching <value>$/,
    ({ response }, table) => assertHeaders(response.json.headers, table),
  ],
  [
    /^all the responses status-code must be (\d+) and the response body should contain the IP address of (\d+) different Kubernetes pods$/,
    ({ responses }, status, pods) => {
      assert.deepEqual(new Set(responses.map((response) => response.status)), new Set([Number(status)]));
      assert.equal(new Set(responses.map(({ json }) => json.pod)).size, Number(pods));
    },
  ],
];

export async function perform({ text, argument }, world) {
  const [pattern, action] = STEPS.find(([candidate]) => candidate.test(text)) ?? assert.fail(`unknown step: ${text}`);
  await action(world, ...pattern.exec(text).slice(1), argument);
}
