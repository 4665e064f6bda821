import type { Identity } from "../api/objects.ts";
import type { AcmeSettings } from "../certificates/settings.ts";
import type { LogLevel } from "../telemetry/log.ts";
import type { TranslateOptions } from "../translate/options.ts";

/** Durations are milliseconds. */
export interface ClusterSettings {
  kubeconfig: string | undefined;
  /** Where the Lease and the ledger live. Absent: the pod's or the context's. */
  namespace: string | undefined;
  watchNamespaces: string[];
  selector: string | undefined;
  watchTimeout: number;
  leaseName: string;
  leaseDuration: number;
  writesPerSecond: number;
  publishService: Identity<"Service"> | undefined;
  publishAddresses: string[];
  /** ingress-nginx still writes the addresses of its class. */
  nginxSideBySide: boolean;
}

export interface ControllerSettings {
  socket: string;
  /** Present: read this directory, and no cluster. */
  directory: string | undefined;
  /** The admin port may write to the directory. */
  isEditable: boolean;
  stateDirectory: string | undefined;
  acme: AcmeSettings | undefined;
  cluster: ClusterSettings;
  translate: TranslateOptions;
  dnsServers: string[];
  logLevel: LogLevel;
}
