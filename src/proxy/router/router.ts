import type { Entries } from "../../table/delta.ts";
import { ANY_HOST, type Host, type HostTls, type Rule, wildcardOf } from "../../table/table.ts";
import { admits, HostRoutes, type Question, type Routed } from "./host-routes.ts";

/** Finds the rule for a request: on its own host, then on the wildcard, then among rules without a host. */
export class Router<Target extends Routed> {
  readonly #hosts = new Map<string, HostRoutes<Target>>();
  readonly #compile: (rule: Rule) => Target;

  constructor(compile: (rule: Rule) => Target) {
    this.#compile = compile;
  }

  apply(hosts: Entries<Host>): void {
    for (const [name, host] of hosts) {
      if (host) this.#hosts.set(name, new HostRoutes(host, this.#compile));
      else this.#hosts.delete(name);
    }
  }

  get(name: string): HostRoutes<Target> | undefined {
    return this.#hosts.get(name);
  }

  find(question: Question): Target | undefined {
    return (
      this.#search(question.host, (routes, namespaces) => routes.find(question, namespaces)) ??
      this.#search(question.host, ({ fallback }, namespaces) =>
        fallback && admits(fallback.rule, question, namespaces) ? fallback : undefined,
      )
    );
  }

  /** The host whose TLS settings apply to `name`. */
  findTls(name: string): { tls: HostTls; routes: HostRoutes<Target> } | undefined {
    let terminated = false;
    return this.#search(name, (routes, namespaces) => {
      const { tls, rules } = routes.host;
      const applies = tls && (namespaces?.includes(tls.namespace) ?? true) && !(tls.passthrough && terminated);
      // A host with HTTP rules of its own is not swallowed by a wildcard's passthrough.
      terminated ||= rules.length > 0;
      return applies ? { tls, routes } : undefined;
    });
  }

  /** Asks ever wider hosts. The narrowest owned one says whose entries on the wider ones count. */
  #search<Found>(
    name: string,
    ask: (routes: HostRoutes<Target>, namespaces: string[] | undefined) => Found | undefined,
  ): Found | undefined {
    let namespaces: string[] | undefined;
    for (let next: string | undefined = name; next !== undefined; next = widen(next)) {
      const routes = this.#hosts.get(next);
      const found = routes && ask(routes, namespaces);
      if (found) return found;
      namespaces ??= routes?.host.inherits;
    }
    return undefined;
  }
}

function widen(name: string): string | undefined {
  return name === ANY_HOST ? undefined : (wildcardOf(name) ?? ANY_HOST);
}
