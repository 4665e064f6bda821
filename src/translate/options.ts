import type { Identity } from "../api/objects.ts";
import type { Plugins } from "../plugins/load.ts";
import type { Sensitive } from "../table/sensitive.ts";

export interface NginxOptions {
  classes: string[];
  /** Where objects without a class are served, such Ingresses count as of these classes. */
  takesClassless: boolean;
  /** Every Ingress does, as for `lintel migrate nginx`. */
  takesAll: boolean;
  configMap: Identity<"ConfigMap"> | undefined;
  tcpServices: Identity<"ConfigMap"> | undefined;
  defaultBackend: Identity<"Service"> | undefined;
}

/** The operator's part in translation. */
export interface TranslateOptions {
  classes: string[];
  /** Other classes are translated too, as `lintel validate` does unless told otherwise. */
  everyClass: boolean;
  /** Objects without a class are served even if no class of ours is the default. */
  classless: boolean;
  /** Any namespace may add to any host. */
  mergeHosts: boolean;
  nginx: NginxOptions;
  /** The objects are files, so annotations may name other namespaces' Secrets. */
  authorIsOperator: boolean;
  plugins: Plugins;
  /** Undefined when it is not known. */
  scalesFromZero: boolean | undefined;
  allowExternalName: boolean;
  allowLocalBackends: boolean;
  /** The variables that `{env.NAME}` may read. */
  environment: Record<string, string | undefined>;
  /** Where `static.directory` may point, and what a relative one is relative to. */
  staticRoots: string[];
  staticBase: string | undefined;
  /** The protocol of each listener, by name. Undefined when they are not known. */
  listeners: Record<string, string> | undefined;
  /** What can be ordered. Undefined when that is not known. */
  acme: "nothing" | "names" | "wildcards" | undefined;
  defaultCertificate: Identity<"Secret"> | undefined;
  /** The fallback certificate when the operator names none. */
  selfSigned?: Sensitive;
}
