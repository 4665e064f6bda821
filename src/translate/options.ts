import type { Identity } from "../api/objects.ts";
import type { Sensitive } from "../table/sensitive.ts";

/** The operator's part in translation. */
export interface TranslateOptions {
  classes: string[];
  /** Other classes are translated too, as `lintel validate` does unless told otherwise. */
  everyClass: boolean;
  /** Objects without a class are served even if no class of ours is the default. */
  classless: boolean;
  /** Any namespace may add to any host. */
  mergeHosts: boolean;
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
