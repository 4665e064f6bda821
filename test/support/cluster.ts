import { generateKeyPairSync } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { Agent } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { KINDS } from "../../src/api/objects.ts";
import { authority, signed } from "./certificates.ts";
import { open, request } from "./clients.ts";
import { goTool } from "./go-tools.ts";
import { ANY_PORTS, execute, launch, outputOf, ROOT, writeAtomically } from "./lintel.ts";
import { freePort, startServer } from "./servers.ts";
import { until } from "./waiting.ts";

const ADMIN_TOKEN = "admin-token";
export const CHART = join(ROOT, "charts/lintel");
export const PUBLISHED_ADDRESS = "10.244.0.1";

/** Real etcd and a real kube-apiserver, with RBAC on and an audit log of Lintel's writes. */
export class Cluster {
  directory = mkdtempSync(join(tmpdir(), "lintel-cluster-"));
  #agent = new Agent({ keepAlive: true });
  #files = 0;

  static async start({ install = true } = {}) {
    if (!process.env.TEST_POD_ADDRESS)
      throw new Error("cluster tests need their network namespace; use the npm script");
    const cluster = new Cluster();
    try {
      await cluster.#startEtcd();
      await cluster.startApiServer();
      if (install) await cluster.installCrd();
      if (install) await cluster.installRbac();
      return cluster;
    } catch (error) {
      await cluster.stop();
      throw error;
    }
  }

  file(content, name = `file-${this.#files++}`) {
    writeFileSync(join(this.directory, name), content);
    return join(this.directory, name);
  }

  async #startEtcd() {
    this.etcdUrl = `http://127.0.0.1:${await freePort()}`;
    const flags = [
      `--data-dir=${this.directory}/etcd`,
      `--listen-client-urls=${this.etcdUrl}`,
      `--advertise-client-urls=${this.etcdUrl}`,
    ];
    const quick = ["--listen-peer-urls=http://127.0.0.1:0", "--unsafe-no-fsync", "--log-level=error"];
    this.etcd = await startServer(
      goTool("etcd"),
      [...flags, ...quick],
      async () => (await fetch(`${this.etcdUrl}/health`)).ok,
    );
  }

  async startApiServer() {
    this.port ??= await freePort();
    this.serving ??= await signed("localhost");
    this.signingKey ??= this.file(
      generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "sec1", format: "pem" }),
    );
    this.adminConfig = this.kubeconfig({ token: ADMIN_TOKEN });
    const audited = { level: "Metadata", userGroups: ["system:serviceaccounts"], omitStages: ["RequestReceived"] };
    const flags = {
      "etcd-servers": this.etcdUrl,
      "bind-address": "127.0.0.1",
      "advertise-address": PUBLISHED_ADDRESS,
      "secure-port": this.port,
      "tls-cert-file": this.file(this.serving.cert),
      "tls-private-key-file": this.file(this.serving.key),
      "token-auth-file": this.file(`${ADMIN_TOKEN},admin,admin,system:masters\n`),
      "authorization-mode": "RBAC",
      "service-account-issuer": "https://kubernetes.default.svc",
      "service-account-key-file": this.signingKey,
      "service-account-signing-key-file": this.signingKey,
      "service-cluster-ip-range": "10.96.0.0/16",
      "audit-policy-file": this.file(
        JSON.stringify({ apiVersion: "audit.k8s.io/v1", kind: "Policy", rules: [audited] }),
      ),
      "audit-log-path": join(this.directory, "audit.log"),
    };
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    this.apiServer = await startServer(
      goTool("kube-apiserver"),
      args,
      async () => (await this.call("GET", "/readyz")).status === 200,
    );
  }

  async stop() {
    this.#agent.destroy();
    await this.apiServer?.stop();
    await this.etcd?.stop();
    rmSync(this.directory, { recursive: true, force: true });
  }

  kubeconfig(user, { server = `https://localhost:${this.port}`, namespace = "default" } = {}) {
    const cluster = { server, "certificate-authority-data": btoa(authority.cert) };
    const contexts = [{ name: "test", context: { cluster: "test", user: "test", namespace } }];
    const config = {
      clusters: [{ name: "test", cluster }],
      users: [{ name: "test", user }],
      contexts,
      "current-context": "test",
    };
    return this.file(JSON.stringify({ apiVersion: "v1", kind: "Config", ...config }));
  }

  /** Calls the API as its administrator, for what would be slow through kubectl. */
  call(method, path, body = undefined) {
    const headers = {
      Authorization: `Bearer ${ADMIN_TOKEN}`,
      "Content-Type": method === "PATCH" ? "application/merge-patch+json" : "application/json",
    };
    return request({ https: this.port }, `https://localhost${path}`, {
      method,
      headers,
      body: body && JSON.stringify(body),
      ca: authority.cert,
      agent: this.#agent,
    });
  }

  /** The stream of what changes from now on. */
  async watch(path) {
    const { resourceVersion } = (await this.call("GET", `${path}?limit=1`)).json.metadata;
    const options = { headers: { Authorization: `Bearer ${ADMIN_TOKEN}` }, ca: authority.cert };
    return (
      await open(
        { https: this.port },
        `https://localhost${path}?watch=true&resourceVersion=${resourceVersion}`,
        options,
      ).head
    ).stream;
  }

  async #write(method, kind, { namespace = "default", name = "" }, body = undefined) {
    const { apiVersion, resource } = KINDS[kind];
    const path = `/${apiVersion === "v1" ? "api" : "apis"}/${apiVersion}/namespaces/${namespace}/${resource}/${name}`;
    const { status, text } = await this.call(method, path, body);
    if (status >= 300) throw new Error(`${method} ${path} failed: ${text}`);
  }

  create = (object) => this.#write("POST", object.kind, { namespace: object.metadata.namespace }, object);
  patch = (kind, name, changes) => this.#write("PATCH", kind, { name }, changes);
  delete = (kind, name) => this.#write("DELETE", kind, { name });

  #kubectlArgs = (args) => ["--kubeconfig", this.adminConfig, "--cache-dir", join(this.directory, "cache"), ...args];
  kubectl = (args, input = undefined) => outputOf(goTool("kubectl"), this.#kubectlArgs(args), { input });
  tryKubectl = (args, input = undefined) => execute(goTool("kubectl"), this.#kubectlArgs(args), { input });

  /** `kubectl apply`, after creating the namespaces that the objects name. */
  async apply(...objects) {
    const items = objects.flat(2);
    for (const name of new Set(items.flatMap(({ metadata }) => metadata.namespace ?? [])))
      await this.createNamespace(name);
    await this.kubectl(["apply", "-f", "-"], JSON.stringify({ apiVersion: "v1", kind: "List", items }));
  }

  createNamespace = (name) => this.call("POST", "/api/v1/namespaces", { metadata: { name } });

  /** Takes `name` or `namespace/name`. */
  async get(resource, reference) {
    const [name, namespace = "default"] = reference.split("/").reverse();
    const group =
      { routes: "apis/lintel.dev", ingresses: "apis/networking.k8s.io", leases: "apis/coordination.k8s.io" }[
        resource
      ] ?? "api";
    const { status, json } = await this.call("GET", `/${group}/v1/namespaces/${namespace}/${resource}/${name}`);
    return status === 200 ? json : undefined;
  }

  /** A Route's conditions by type, once they describe its current generation. */
  conditions(reference) {
    return until(`the status of Route ${reference}`, async () => {
      const { metadata, status } = await this.get("routes", reference);
      const current = status.conditions.every(({ observedGeneration }) => observedGeneration === metadata.generation);
      return current && Object.fromEntries(status.conditions.map((condition) => [condition.type, condition]));
    });
  }

  addresses = async (reference) => (await this.get("ingresses", reference)).status.loadBalancer.ingress ?? [];

  async events(reference) {
    const [name, namespace = "default"] = reference.split("/").reverse();
    return (await this.call("GET", `/api/v1/namespaces/${namespace}/events?fieldSelector=involvedObject.name=${name}`))
      .json.items;
  }

  /** Every call that a ServiceAccount has made. */
  audit() {
    const lines = readFileSync(join(this.directory, "audit.log"), "utf8").split("\n").slice(0, -1);
    return lines
      .map((line) => JSON.parse(line))
      .map(({ verb, objectRef, requestURI, responseStatus, requestReceivedTimestamp }) => {
        return {
          verb,
          ...objectRef,
          url: requestURI,
          code: responseStatus?.code,
          at: Date.parse(requestReceivedTimestamp),
        };
      });
  }

  writes = () =>
    this.audit().filter(({ verb, resource }) => !["get", "list", "watch"].includes(verb) && resource !== "leases");

  async installCrd() {
    await this.kubectl(["apply", "-f", join(ROOT, "manifests/crd.yaml")]);
    await until(
      "Routes to be served",
      async () => (await this.call("GET", "/apis/lintel.dev/v1/routes")).status === 200,
    );
  }

  helm = (...args) => execute(goTool("helm"), ["--kubeconfig", this.adminConfig, "--namespace=lintel", ...args]);

  /** Applies the chart's ServiceAccount and roles, as it renders them for `config`. */
  async installRbac(account = "lintel", config = {}, rbac = {}) {
    const values = this.file(JSON.stringify({ config: { leaseName: "lintel-leader", ...config }, rbac }));
    const args = [
      "template",
      account,
      CHART,
      "--namespace=lintel",
      "--kube-version=1.37.0",
      "--values",
      values,
      "--show-only=templates/rbac.yaml",
    ];
    await this.createNamespace("lintel");
    await this.kubectl(["apply", "-f", "-"], await outputOf(goTool("helm"), args));
  }

  /** Deletes what tests apply. There is no controller manager to empty a namespace. */
  async clear() {
    const { items } = (await this.call("GET", "/api/v1/namespaces")).json;
    const namespaces = items.map(({ metadata }) => metadata.name).filter((name) => !name.startsWith("kube-"));
    const kinds = [
      ...Object.values(KINDS),
      { apiVersion: "v1", resource: "events" },
      { apiVersion: "apps/v1", resource: "deployments" },
      { apiVersion: "coordination.k8s.io/v1", resource: "leases" },
    ];
    for (const { apiVersion, resource } of kinds) {
      const base = `/${apiVersion === "v1" ? "api" : "apis"}/${apiVersion}`;
      const paths = resource === "ingressclasses" ? [base] : namespaces.map((name) => `${base}/namespaces/${name}`);
      await Promise.all(
        paths.map((path) => this.call("DELETE", `${path}/${resource}?labelSelector=component!=apiserver`)),
      );
    }
  }

  async token(account = "lintel", spec = {}) {
    return (await this.call("POST", `/api/v1/namespaces/lintel/serviceaccounts/${account}/token`, { spec })).json.status
      .token;
  }

  /** Starts `lintel run` as a ServiceAccount, which has only the RBAC that the project ships. */
  async launch(flags = [], { account = "lintel", server = undefined, token = undefined, ...options } = {}) {
    const tokenFile = this.file(token ?? (await this.token(account)));
    const kubeconfig = this.kubeconfig({ tokenFile }, { server, namespace: "lintel" });
    const address = flags.some((flag) => flag.startsWith("--publish"))
      ? []
      : [`--publish-address=${PUBLISHED_ADDRESS}`];
    const quick = ["--workers=1", "--shutdown-delay=0", "--drain-timeout=100ms"];
    const lintel = launch(["run", "--kubeconfig", kubeconfig, ...ANY_PORTS, ...quick, ...address, ...flags], options);
    return Object.assign(lintel, { rotateToken: (next) => writeAtomically(tokenFile, next) });
  }

  lintel = async (flags = [], options = {}) => (await this.launch(flags, options)).ready();
}
