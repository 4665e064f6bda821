import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "lintel");

const module = (name) => fileURLToPath(new URL(`../e2e/servers/${name}`, import.meta.url));

/** Each program's Go module, which pins its version, and its package. */
const TOOLS = {
  etcd: [module("kubernetes"), "go.etcd.io/etcd/server/v3"],
  "kube-apiserver": [module("kubernetes"), "k8s.io/kubernetes/cmd/kube-apiserver"],
  kubectl: [module("kubernetes"), "k8s.io/kubernetes/cmd/kubectl"],
  pebble: [module("pebble"), "github.com/letsencrypt/pebble/v2/cmd/pebble"],
  caddy: [module("caddy"), "github.com/caddyserver/caddy/v2/cmd/caddy"],
  helm: [module("helm"), "helm.sh/helm/v4/cmd/helm"],
};

export const E2E_TOOLS = Object.keys(TOOLS);

/** Gives the path of a program, building it if the cache has none of that version. */
export function goTool(name) {
  const [directory, target] = TOOLS[name];
  const manifest = readFileSync(join(directory, "go.mod"), "utf8");
  const path = join(CACHE, `${name}-${hash("sha256", manifest).slice(0, 12)}`, name);
  if (existsSync(path)) return path;

  console.error(`Building ${name} into ${dirname(path)}. The first build takes minutes.`);
  mkdirSync(dirname(path), { recursive: true });
  // Kubernetes learns its own version from its release scripts, and clients ask for it.
  const [, version] = /k8s\.io\/kubernetes (v\S+)/.exec(manifest) ?? [];
  const stamp = version
    ? `-X k8s.io/component-base/version.gitVersion=${version} -X k8s.io/client-go/pkg/version.gitVersion=${version}`
    : "";
  const env = { ...process.env, CGO_ENABLED: "0" };
  execFileSync("go", ["build", "-ldflags", `-s -w ${stamp}`, "-o", `${path}.part`, target], {
    cwd: directory,
    env,
    stdio: "inherit",
  });
  renameSync(`${path}.part`, path);
  return path;
}
