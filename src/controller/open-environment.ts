import type { Store } from "../sources/store.ts";
import type { Logger } from "../telemetry/log.ts";
import { directoryEnvironment } from "./directory.ts";
import type { Environment } from "./environment.ts";
import type { ControllerSettings } from "./settings.ts";

export async function openEnvironment(settings: ControllerSettings, store: Store, log: Logger): Promise<Environment> {
  const { directory } = settings;
  if (directory !== undefined) return directoryEnvironment(directory, settings, store, log);
  // Loaded here, because the Kubernetes client costs a second and some 80 MiB.
  const { Cluster } = await import("./cluster/cluster.ts");
  return new Cluster(settings, store, log);
}
