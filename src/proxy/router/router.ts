import { NO_PLUGINS, type Plugins } from "../../plugins/load.ts";
import type { Entries } from "../../table/delta.ts";
import { ANY_HOST, type Host, type HostTls, type Rule, wildcardOf } from "../../table/table.ts";
import type { Question } from "./conditions.ts";
import { admits, type Routed, RuleIndex } from "./rule-index.ts";

export interface HostRoutes<Target extends Routed> {
  readonly host: Host;
  readonly targets: Target[];
  readonly fallback: Target | undefined;
  /** Those that its rules name, of the rules that ask for 405. */
  readonly methods: string[];
}

/** An index is built afresh once more of it is wasted than in use, give or take this many entries. */
const TOLERATED_WASTE = 1000;

/** A host that applies to a name, and whose entries on it count. */
export interface Tier<Target extends Routed> {
  readonly name: string;
  readonly routes: HostRoutes<Target>;
  readonly namespaces: string[] | undefined;
}

/** Finds the rule for a request: on its own host, then on the wildcard, then among rules without a host. */
export class Router<Target extends Routed> {
  readonly #hosts = new Map<string, HostRoutes<Target>>();
  readonly #compile: (rule: Rule) => Target;
  readonly #plugins: Plugins;
  #index: RuleIndex<Target>;

  constructor(compile: (rule: Rule) => Target, plugins: Plugins = NO_PLUGINS) {
    this.#compile = compile;
    this.#plugins = plugins;
    this.#index = new RuleIndex(plugins);
  }

  apply(hosts: Entries<Host>): void {
    for (const [name, host] of hosts) {
      const targets = host?.rules.map(this.#compile) ?? [];
      const fallback = host?.fallback && this.#compile(host.fallback);
      if (host) this.#hosts.set(name, { host, targets, fallback, methods: methodsOf(host) });
      else this.#hosts.delete(name);
      this.#index.set(name, targets);
    }
    if (this.#index.wasted - this.#hosts.size < this.#index.size / 2 + TOLERATED_WASTE) return;
    this.#index = new RuleIndex(this.#plugins);
    for (const [name, { targets }] of this.#hosts) this.#index.set(name, targets);
  }

  get(name: string): HostRoutes<Target> | undefined {
    return this.#hosts.get(name);
  }

  /** Ever wider hosts. The narrowest owned one says whose entries on the wider ones count. */
  tiers(host: string): Tier<Target>[] {
    const tiers: Tier<Target>[] = [];
    let namespaces: string[] | undefined;
    for (const name of [host, wildcardOf(host), ANY_HOST]) {
      const routes = name === undefined ? undefined : this.#hosts.get(name);
      if (name === undefined || !routes) continue;
      tiers.push({ name, routes, namespaces });
      const { alias, inherits } = routes.host;
      const original = alias && this.#hosts.get(alias.host);
      if (original)
        tiers.push({ name: alias.host, routes: original, namespaces: commonTo(namespaces, alias.namespaces) });
      namespaces ??= inherits;
    }
    return tiers;
  }

  find(question: Question): Target | undefined {
    // Nearly every request ends here.
    const own = this.#index.find(question.host, question, undefined);
    if (own !== undefined) return own;
    const tiers = this.tiers(question.host);
    for (const { name, namespaces } of tiers) {
      const found = name === question.host ? undefined : this.#index.find(name, question, namespaces);
      if (found) return found;
    }
    return tiers.find(({ routes: { fallback }, namespaces }) => fallback && admits(fallback.rule, question, namespaces))
      ?.routes.fallback;
  }

  /** The methods that would find a rule which asks for 405. */
  allowedMethods(question: Question): string[] {
    const named = this.tiers(question.host).flatMap(({ routes }) => routes.methods);
    return [...new Set(named)].filter((method) => this.find({ ...question, method })?.rule.methodNotAllowed).sort();
  }

  /** The narrowest host that has rules for `name`. What it says of client certificates holds for every request. */
  governing(name: string): Host | undefined {
    const own = this.#hosts.get(name)?.host;
    return own?.rules.length ? own : this.tiers(name).find(({ routes }) => routes.targets.length > 0)?.routes.host;
  }

  /** The host whose TLS settings apply to `name`. */
  findTls(name: string): { tls: HostTls; routes: HostRoutes<Target> } | undefined {
    const governing = this.governing(name);
    const offers = this.tiers(name).flatMap(({ routes, namespaces }) => {
      const { tls } = routes.host;
      // A host with HTTP rules of its own is not swallowed by a wildcard's passthrough.
      const applies =
        tls && (namespaces?.includes(tls.namespace) ?? true) && (!tls.passthrough || routes.host === governing);
      return applies ? { tls, routes } : [];
    });
    return offers.find(({ tls }) => !tls.expired) ?? offers[0];
  }
}

function methodsOf({ rules }: Host): string[] {
  return [...new Set(rules.flatMap(({ methodNotAllowed, match }) => (methodNotAllowed && match.methods) || []))];
}

const commonTo = (a: string[] | undefined, b: string[] | undefined): string[] | undefined =>
  a && b ? a.filter((name) => b.includes(name)) : (a ?? b);
