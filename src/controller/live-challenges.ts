import type { Translation } from "../translate/translator.ts";

/** Knows which ACME challenges this replica's data plane is answering. */
export class LiveChallenges {
  tokens = new Set<string>();
  onChange: () => void = () => {};
  readonly #byHost = new Map<string, string[]>();
  readonly #sync: () => Promise<void>;

  constructor(sync: () => Promise<void>) {
    this.#sync = sync;
  }

  /** Call after the delta has been published. */
  follow({ delta }: Translation): void {
    let changed = false;
    for (const [name, host] of delta.hosts) {
      if (this.#byHost.delete(name) || host?.challenges) changed = true;
      if (host?.challenges)
        this.#byHost.set(
          name,
          host.challenges.map(({ token }) => token),
        );
    }
    if (!changed) return;
    const published = new Set([...this.#byHost.values()].flat());
    void this.#sync().then(() => {
      this.tokens = published;
      this.onChange();
    });
  }
}
