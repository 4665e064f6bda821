import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { parseAllDocuments } from "yaml";
import { plainInstall } from "../../scripts/plain-install.ts";
import { echo } from "../support/backends.ts";
import { authority } from "../support/certificates.ts";
import { CHART } from "../support/cluster.ts";
import { EXAMPLES } from "../support/examples.ts";
import { cli, launch, ROOT, scratchDirectory } from "../support/lintel.ts";
import { configMap, ingress, ingressPath, ingressRule, route, site } from "../support/objects.ts";
import { testWithCluster } from "../support/shared-cluster.ts";

const test = testWithCluster({ install: false });

const EVERYTHING = {
  ingressClass: { default: true },
  config: {
    workers: 1,
    maxConnections: 2_000_000,
    trustedProxy: ["10.0.0.0/8", "192.0.2.1"],
    mergeHosts: true,
    allowExternalName: false,
    allowEnv: ["REGION"],
  },
  controller: { env: [{ name: "REGION", value: "north" }] },
  listeners: [
    { name: "internal", protocol: "http", port: 8081 },
    { name: "db", protocol: "tcp", port: 5432, servicePort: 5432 },
  ],
  drain: { delaySeconds: 1, timeoutSeconds: 2 },
  service: { type: "ClusterIP" },
  autoscaling: { enabled: true },
  networkPolicy: { enabled: true },
  dashboards: { enabled: true },
};

async function helm(cluster, ...args) {
  const { code, stdout, stderr } = await cluster.helm(...args);
  expect([code, stderr]).toEqual([0, ""]);
  return stdout;
}

const getJson = async (cluster, ...what) =>
  JSON.parse(await cluster.kubectl(["get", "-n", "lintel", ...what, "-o", "json"]));

/** Does a kubelet's part: each container gets its own mounts, arguments and variables, and nothing else. */
async function runPod(cluster, { containers, volumes, serviceAccountName }) {
  const sources = Object.fromEntries(volumes.map(({ name }) => [name, scratchDirectory()]));
  const access = sources[volumes.find(({ projected }) => projected?.sources[0].serviceAccountToken).name];
  writeFileSync(join(access, "token"), await cluster.token(serviceAccountName));
  writeFileSync(join(access, "ca.crt"), authority.cert);
  return containers.map(({ args, env = [], volumeMounts }) => {
    const mounts = volumeMounts.map(
      ({ name, mountPath }) => `mkdir -p ${mountPath} && mount --bind ${sources[name]} ${mountPath}`,
    );
    const variables = [
      { name: "KUBERNETES_SERVICE_HOST", value: "localhost" },
      { name: "KUBERNETES_SERVICE_PORT", value: cluster.port },
      ...env,
    ];
    const script = ["mount -t tmpfs none /run", ...mounts, 'exec "$@"'].join(" && ");
    const entryPoint = [
      "env",
      "-i",
      ...variables.map(({ name, value }) => `${name}=${value}`),
      process.execPath,
      join(ROOT, "bin/lintel.js"),
    ];
    return launch(args, { command: ["unshare", "-m", "sh", "-c", script, "sh", ...entryPoint] });
  });
}

test("the chart lints, refuses a misspelt value, and is what the plain install was made from", async ({ cluster }) => {
  const operator = [
    "--set=serviceMonitor.enabled=true,prometheusRule.enabled=true,kind=DaemonSet,secretConfig.redis.name=redis,secretConfig.redis.key=url",
  ];
  for (const values of [[], ["--values", cluster.file(JSON.stringify(EVERYTHING))], operator])
    await helm(cluster, "lint", "--strict", "--kube-version=1.37.0", CHART, ...values);
  const rendered = parseAllDocuments(
    await helm(cluster, "template", "lintel", CHART, "--kube-version=1.37.0", ...operator),
  ).map((document) => document.toJS());
  const of = (wanted) => rendered.find(({ kind }) => kind === wanted).spec;
  expect([of("ServiceMonitor").endpoints[0].honorLabels, of("PrometheusRule").groups[0].rules.length]).toEqual([
    true,
    10,
  ]);
  expect(of("DaemonSet").template.spec.containers.map(({ env }) => env?.[0].name)).toEqual([undefined, "LINTEL_REDIS"]);

  expect((await cluster.helm("template", CHART, "--kube-version=1.37.0", "--set=config.acmeEmial=x")).stderr).toContain(
    "acmeEmial",
  );
  expect(readFileSync(join(ROOT, "manifests/install.yaml"), "utf8")).toBe(plainInstall());
});

test("HTTP/3 and tcp-services get their ports only when asked for", async ({ cluster }) => {
  const render = (...values) => cluster.helm("template", "lintel", CHART, "--kube-version=1.37.0", ...values);
  const portsOf = ({ stdout }) =>
    parseAllDocuments(stdout)
      .map((document) => document.toJS())
      .find(({ kind }) => kind === "Service")
      .spec.ports.map(({ port, protocol = "TCP" }) => `${port}/${protocol}`);
  const asked = await render("--set=http3.enabled=true,config.defaultCertificate=lintel/all,service.tcpPorts={5432}");
  expect([portsOf(await render()), portsOf(asked)]).toEqual([
    ["80/TCP", "443/TCP"],
    ["80/TCP", "443/TCP", "443/UDP", "5432/TCP"],
  ]);
  expect(asked.stdout).toContain("--http3-advertised-port=443");
  expect((await render("--set=http3.enabled=true")).stderr).toContain("needs config.defaultCertificate");
});

test("install, serve through the rendered pod, upgrade, and uninstall without losing a Route", async ({ cluster }) => {
  await cluster.createNamespace("lintel");
  await cluster.kubectl(["label", "namespace", "lintel", "pod-security.kubernetes.io/enforce=restricted"]);
  expect(await helm(cluster, "install", "lintel", CHART)).toContain("port-forward deployment/lintel 9901");
  await helm(cluster, "upgrade", "lintel", CHART, "--values", cluster.file(JSON.stringify(EVERYTHING)));
  const { spec: pod } = (await getJson(cluster, "deployment", "lintel")).spec.template;
  const admit = (spec) =>
    cluster.call("POST", "/api/v1/namespaces/lintel/pods?dryRun=All", { metadata: { name: "probe" }, spec });
  expect([(await admit(pod)).status, (await admit({ ...pod, securityContext: {} })).status]).toEqual([201, 403]);
  expect(pod).toMatchObject({ automountServiceAccountToken: false, terminationGracePeriodSeconds: 8 });
  expect(
    pod.containers.map(({ name, volumeMounts, securityContext }) => [
      name,
      volumeMounts.length,
      securityContext.readOnlyRootFilesystem,
    ]),
  ).toEqual([
    ["controller", 2, true],
    ["proxy", 1, true],
  ]);

  const [controller, proxy] = await runPod(cluster, pod);
  await proxy.ready();
  const filters = [{ requestHeaders: { set: { "X-Region": "{env.REGION}" } } }];
  const files = route("files", { hostnames: ["files.test"], rules: [{ static: { configMapName: "site" } }] });
  await cluster.apply(
    site("app", await echo("app"), { filters }),
    ingress("web", { rules: [ingressRule("web.test", ingressPath("/", "app"))] }),
    files,
    configMap("site", { "index.html": "one" }),
  );
  await expect.poll(() => proxy.servedBy("http://web.test/", { port: 8080 })).toBe("app");
  expect((await proxy.request("http://app.test/", { port: 8081 })).json.headers["x-region"]).toBe("north");
  const { clusterIP } = (await getJson(cluster, "service", "lintel")).spec;
  await expect.poll(() => cluster.addresses("web")).toEqual([{ ip: clusterIP }]);
  await cluster.apply(configMap("site", { "index.html": "two" }));
  await expect.poll(async () => (await proxy.request("http://files.test/")).text).toBe("two");
  // From a pod's address, the admin port shows metrics and no more.
  const fromOutside = (path) => proxy.admin(path, { host: "10.244.0.1" }).then(({ status }) => status);
  expect([await fromOutside("/metrics"), await fromOutside("/")]).toEqual([200, 403]);
  expect((await cli(["explain", "--kubeconfig", cluster.adminConfig, "web.test"])).stdout).toMatch(
    /Ingress default\/web.*10\.244\.0\.1:\d+ ready/s,
  );
  expect(controller.logs.filter(({ level }) => level === "error")).toEqual([]);
  await Promise.all([controller.stop(), proxy.stop()]);

  // An older CRD is brought up to date, and the API server takes every example.
  await cluster.kubectl([
    "patch",
    "crd",
    "routes.lintel.dev",
    "--type=merge",
    "-p",
    '{"spec":{"names":{"shortNames":null}}}',
  ]);
  await helm(cluster, "upgrade", "lintel", CHART, "--reset-values", "--set=kind=DaemonSet");
  expect((await getJson(cluster, "crd", "routes.lintel.dev")).spec.names.shortNames).toEqual(["lrt"]);
  for (const name of ["matches", "actions", "change", "limits", "protect", "serve", "session", "tunnel"])
    await cluster.kubectl(["apply", "--dry-run=server", "-f", join(EXAMPLES, `${name}.yaml`)]);

  await helm(cluster, "uninstall", "lintel");
  expect((await getJson(cluster, "daemonsets,deployments,services")).items).toEqual([]);
  expect((await cluster.get("routes", "app")).spec.hostnames).toEqual(["app.test"]);
});

test("the plain install applies, and deleting it keeps the CRD", async ({ cluster }) => {
  expect(
    await cluster.tryKubectl(["apply", "--server-side", "--force-conflicts", "-f", join(ROOT, "manifests")]),
  ).toMatchObject({ code: 0, stderr: "" });
  expect((await getJson(cluster, "deployment", "lintel")).spec.replicas).toBe(2);
  await cluster.kubectl(["delete", "--wait=false", "-f", join(ROOT, "manifests/install.yaml")]);
  expect((await getJson(cluster, "crd", "routes.lintel.dev")).metadata.deletionTimestamp).toBeUndefined();
});
