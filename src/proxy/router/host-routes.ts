import type { Host, Rule } from "../../table/table.ts";

/** A rule with whatever its user compiled it into. */
export interface Routed {
  readonly rule: Rule;
}

/** What the router reads of a request. */
export interface Question {
  readonly host: string;
  /** In the form of `matchingPath`. */
  readonly path: string;
  readonly listener: string;
}

/** Whether a rule applies, given that its path does. `namespaces` restricts whose rules count. */
export function admits(rule: Rule, question: Question, namespaces: string[] | undefined): boolean {
  return (
    (rule.listeners === undefined || rule.listeners.includes(question.listener)) &&
    (namespaces === undefined || namespaces.includes(rule.origin.namespace))
  );
}

/** One host's rules, indexed by path so that a lookup does not depend on how many there are. */
export class HostRoutes<Target extends Routed> {
  readonly host: Host;
  readonly targets: Target[];
  readonly fallback: Target | undefined;
  readonly #exact: Map<string, Target[]> | undefined;
  readonly #prefixes: Map<string, Target[]> | undefined;
  /** Bounds the work that a path of many segments can cause. */
  readonly #longestPrefix: number = 0;

  constructor(host: Host, compile: (rule: Rule) => Target) {
    this.host = host;
    this.targets = host.rules.map(compile);
    this.fallback = host.fallback && compile(host.fallback);
    this.#exact = this.#index("Exact");
    this.#prefixes = this.#index("Prefix");
    for (const prefix of this.#prefixes?.keys() ?? [])
      this.#longestPrefix = Math.max(this.#longestPrefix, prefix.length);
  }

  #index(type: Rule["match"]["path"]["type"]): Map<string, Target[]> | undefined {
    const targets = this.targets.filter(({ rule }) => rule.match.path.type === type);
    return targets.length > 0 ? Map.groupBy(targets, ({ rule }) => rule.match.path.value) : undefined;
  }

  find(question: Question, namespaces: string[] | undefined): Target | undefined {
    const { path } = question;
    const exact = firstAdmitted(this.#exact?.get(path), question, namespaces);
    if (exact || !this.#prefixes) return exact;
    let end = path.length > this.#longestPrefix ? path.lastIndexOf("/", this.#longestPrefix) : path.length;
    for (; end > 0; end = path.lastIndexOf("/", end - 1)) {
      const found = firstAdmitted(this.#prefixes.get(path.slice(0, end)), question, namespaces);
      if (found) return found;
    }
    return firstAdmitted(this.#prefixes.get(""), question, namespaces);
  }
}

function firstAdmitted<Target extends Routed>(
  targets: Target[] | undefined,
  question: Question,
  namespaces: string[] | undefined,
): Target | undefined {
  return targets?.find(({ rule }) => admits(rule, question, namespaces));
}
