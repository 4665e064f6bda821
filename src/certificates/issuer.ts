import { type Identity, keyOf, parseKey } from "../api/objects.ts";
import { messageOf } from "../telemetry/log.ts";
import type { Report } from "../translate/report.ts";
import type { Translation } from "../translate/translator.ts";
import { MultiMap } from "../translate/usage.ts";
import { keepUp, type UpkeepContext } from "./upkeep.ts";

const PARALLEL_ORDERS = 16;
/** Also the longest timer: a later look is simply put off again. */
const LONGEST_WAIT = 86_400_000;

type Wish = Report["orders"][number];

/** Decides when each certificate's Secret is looked after. Every replica follows the wishes; only the leader acts. */
export class Issuer {
  readonly #context: UpkeepContext;
  readonly #wishesByObject = new Map<string, [secret: string, wish: Wish][]>();
  readonly #wishesBySecret = new MultiMap<Wish>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #due = new Set<string>();
  readonly #running = new Set<string>();
  #leadership: AbortController | undefined;

  constructor(context: UpkeepContext) {
    this.#context = context;
  }

  /** An object is also reported anew when its Secret changes, so a deleted or edited Secret is noticed here. */
  follow({ reports }: Translation): void {
    for (const [key, report] of reports) {
      const { namespace } = parseKey(key);
      const before = this.#wishesByObject.get(key) ?? [];
      const after = (report?.orders ?? []).map((wish): [string, Wish] => [
        keyOf({ kind: "Secret", namespace, name: wish.secretName }),
        wish,
      ]);
      for (const entry of before) this.#wishesBySecret.delete(...entry);
      for (const entry of after) this.#wishesBySecret.add(...entry);
      if (after.length > 0) this.#wishesByObject.set(key, after);
      else this.#wishesByObject.delete(key);
      for (const [secret] of [...before, ...after]) if (this.#leadership) this.#due.add(secret);
    }
    this.#startDue();
  }

  setLeading(leading: boolean): void {
    this.#leadership?.abort();
    this.#leadership = leading ? new AbortController() : undefined;
    this.#due.clear();
    for (const [secret] of leading ? [...this.#wishesByObject.values()].flat() : []) this.#due.add(secret);
    this.#startDue();
  }

  #startDue(): void {
    for (const secret of this.#due) {
      if (!this.#leadership || this.#running.size >= PARALLEL_ORDERS) return;
      if (this.#running.has(secret)) continue;
      this.#due.delete(secret);
      clearTimeout(this.#timers.get(secret));
      this.#timers.delete(secret);
      const hosts = [...new Set([...this.#wishesBySecret.get(secret)].map(({ host }) => host))].sort();
      if (hosts.length > 0) void this.#lookAfter(secret, hosts, this.#leadership.signal);
    }
  }

  async #lookAfter(secret: string, hosts: string[], stop: AbortSignal): Promise<void> {
    this.#running.add(secret);
    const next = await keepUp(this.#context, parseKey(secret) as Identity<"Secret">, hosts, stop).catch((error) => {
      this.#context.log.error({ object: secret }, `cannot look after a certificate: ${messageOf(error)}`);
      return Date.now() + this.#context.settings.firstRetry;
    });
    this.#running.delete(secret);
    const wake = (): void => {
      this.#due.add(secret);
      this.#startDue();
    };
    this.#timers.set(secret, setTimeout(wake, Math.min(Math.max(next - Date.now(), 0), LONGEST_WAIT)));
    this.#startDue();
  }
}
