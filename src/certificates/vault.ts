import type { Identity, Objects } from "../api/objects.ts";

export type Secret = Objects["Secret"];

/** Where ACME's Secrets are kept: the cluster, or the state directory. */
export interface Vault {
  /** The Secret that holds the account's key. */
  readonly account: Identity<"Secret">;
  /** Reads the current version, never a cached one. */
  read(identity: Identity<"Secret">): Promise<Secret | undefined>;
  /** Creates a Secret that has no `resourceVersion`, and otherwise replaces exactly that version. */
  write(secret: Secret): Promise<Secret>;
}
