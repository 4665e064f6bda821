import { ACME_STATE, type AcmeState, ALPN_KEY_PAIR, acmeStateOf, MANAGED_BY, PENDING_KEY } from "../api/acme-secret.ts";
import { dataOf } from "../api/core.ts";
import type { Identity } from "../api/objects.ts";
import type { Secret, Vault } from "./vault.ts";

/** A certificate's Secret while the leader works on it. Each step is saved, so that a successor can take over. */
export class CertificateSecret {
  state: AcmeState;
  readonly #vault: Vault;
  #secret: Secret;

  /** `secret` is one that Lintel made, or undefined if there is none yet. */
  constructor(
    vault: Vault,
    { namespace, name }: Identity<"Secret">,
    secret: Secret | undefined,
    goal: Pick<AcmeState, "directory" | "hosts">,
  ) {
    this.#vault = vault;
    // A Secret of this type must have both keys, though they may be empty.
    this.#secret = secret ?? {
      kind: "Secret",
      type: "kubernetes.io/tls",
      metadata: { namespace, name },
      data: { "tls.crt": "", "tls.key": "" },
    };
    const saved = acmeStateOf(secret);
    const sameGoal = saved?.directory === goal.directory && saved.hosts.join() === goal.hosts.join();
    this.state = saved && sameGoal ? saved : { ...goal, issuedBy: saved?.issuedBy, failures: 0, notBefore: 0 };
  }

  get pendingKey(): Buffer | undefined {
    return dataOf(this.#secret, PENDING_KEY);
  }

  async save(changes: Partial<AcmeState>, data: Record<string, Buffer | string> = {}): Promise<void> {
    const state = { ...this.state, ...changes };
    const { metadata } = this.#secret;
    const isLeftOver = (key: string): boolean =>
      (key === PENDING_KEY && !state.order) || (key.startsWith(ALPN_KEY_PAIR) && !state.challenges);
    const kept = Object.entries(this.#secret.data ?? {}).filter(([key]) => !isLeftOver(key));
    const added = Object.entries(data).map(([key, value]) => [key, Buffer.from(value).toString("base64")]);
    this.#secret = await this.#vault.write({
      ...this.#secret,
      metadata: {
        ...metadata,
        labels: { ...metadata.labels, ...MANAGED_BY },
        annotations: { ...metadata.annotations, [ACME_STATE]: JSON.stringify(state) },
      },
      data: Object.fromEntries([...kept, ...added]),
    });
    this.state = state;
  }
}
