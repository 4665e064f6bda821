import { readFileSync } from "node:fs";
import { delimiter, dirname, resolve } from "node:path";
import { KubeConfig } from "@kubernetes/client-node";
import { parse } from "yaml";
import { messageOf } from "../../telemetry/log.ts";
import { OperatorError } from "../../telemetry/operator-error.ts";

/** Without a path: KUBECONFIG, the user's kubeconfig, then the pod's ServiceAccount. */
export function loadConfig(path: string | undefined): KubeConfig {
  const config = new KubeConfig();
  try {
    if (path === undefined) config.loadFromDefault();
    else config.loadFromFile(path);
    for (const file of path ? [path] : (process.env.KUBECONFIG?.split(delimiter) ?? []))
      if (file) addTokenFile(config, file);
  } catch (error) {
    throw new OperatorError(`cannot load the kubeconfig: ${messageOf(error)}`);
  }
  // client-node's last resort is a made-up cluster on localhost.
  if (!config.getCurrentCluster() || config.getCurrentContext() === "loaded-context") {
    throw new OperatorError(
      "no cluster is configured; give --kubeconfig, set KUBECONFIG, or serve a directory with --dir",
    );
  }
  return config;
}

/** client-node does not know kubeconfig's `tokenFile`. */
function addTokenFile(config: KubeConfig, file: string): void {
  const { users } = parse(readFileSync(file, "utf8")) as { users?: { name: string; user?: { tokenFile?: string } }[] };
  const user = config.getCurrentUser();
  const tokenFile = users?.find(({ name }) => name === user?.name)?.user?.tokenFile;
  if (user && tokenFile) Object.assign(user, { token: readFileSync(resolve(dirname(file), tokenFile), "utf8").trim() });
}
