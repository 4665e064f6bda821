import type { PathMatch } from "../../table/match.ts";
import { type Segment, templateSegments } from "../../table/path-template.ts";
import { compilePattern } from "../../table/pattern.ts";
import type { Host, Rule } from "../../table/table.ts";
import { type Condition, conditionsOf, type Question } from "./conditions.ts";

/** A rule with whatever its user compiled it into. */
export interface Routed {
  readonly rule: Rule;
}

// In a large table a lookup's cost is its cache misses, so entries and nodes are laid out to need few objects.

interface Entry<Target> {
  readonly target: Target;
  /** Its place in the host's order of precedence. */
  readonly rank: number;
  readonly conditions: Condition[] | undefined;
  readonly isOnEveryListener: boolean;
  /** The entry of the next rank in the same list. */
  readonly next: Entry<Target> | undefined;
}

/** One segment of the paths that rules name. */
class Node<Target> {
  /** For paths that end here. */
  ending: Entry<Target> | undefined;
  /** For paths that end here or go on. */
  passing: Entry<Target> | undefined;
  parameter: Node<Target> | undefined;
  /** Most nodes have one literal child at most, and need no map. */
  #firstLiteral: string | undefined;
  first: Node<Target> | undefined;
  #others: Map<string, Node<Target>> | undefined;

  child(literal: string): Node<Target> | undefined {
    return literal === this.#firstLiteral ? this.first : this.#others?.get(literal);
  }

  obtain(segment: Segment): Node<Target> {
    if (!("literal" in segment)) {
      this.parameter ??= new Node();
      return this.parameter;
    }
    const child = this.child(segment.literal) ?? new Node();
    this.first ??= child;
    if (child === this.first) this.#firstLiteral = segment.literal;
    else this.#others = (this.#others ?? new Map()).set(segment.literal, child);
    return child;
  }
}

/** Whether a rule is on offer at all. `namespaces` restricts whose rules count. */
export function admits(rule: Rule, { listener }: Question, namespaces: string[] | undefined): boolean {
  return (rule.listeners?.includes(listener) ?? true) && (namespaces?.includes(rule.origin.namespace) ?? true);
}

/** One host's rules in a tree of path segments, so that a lookup does not depend on how many there are. */
export class HostRoutes<Target extends Routed> {
  readonly host: Host;
  readonly targets: Target[];
  readonly fallback: Target | undefined;
  /** Those that its rules name, of the rules that ask for 405. */
  readonly methods: string[];
  readonly #root = new Node<Target>();

  constructor(host: Host, compile: (rule: Rule) => Target) {
    this.host = host;
    this.targets = host.rules.map(compile);
    this.fallback = host.fallback && compile(host.fallback);
    this.methods = [
      ...new Set(host.rules.flatMap(({ methodNotAllowed, match }) => (methodNotAllowed && match.methods) || [])),
    ];
    for (const [rank, target] of [...this.targets.entries()].reverse()) this.#insert(target, rank);
  }

  find(question: Question, namespaces: string[] | undefined): Target | undefined {
    return search(this.#root, 0, question, namespaces, undefined)?.target;
  }

  #insert(target: Target, rank: number): void {
    const { match, listeners } = target.rule;
    const conditions = conditionsOf(match);
    if (match.path.type === "RegularExpression") {
      const pattern = compilePattern(match.path.value);
      conditions.push({ subject: "path", holds: ({ path }) => pattern.matches(path) });
    }
    let node = this.#root;
    let list: "ending" | "passing" = "ending";
    for (const segment of segmentsOf(match.path)) {
      if ("rest" in segment) list = "passing";
      else node = node.obtain(segment);
    }
    node[list] = {
      target,
      rank,
      conditions: conditions.length > 0 ? conditions : undefined,
      isOnEveryListener: listeners === undefined,
      next: node[list],
    };
  }
}

function segmentsOf({ type, value }: PathMatch): Segment[] {
  if (type === "Template") return templateSegments(value);
  const literals = (type === "RegularExpression" ? literalStart(value) : value)
    .split("/")
    .slice(1)
    .map((literal) => ({ literal }));
  return type === "Exact" ? literals : [...literals, { rest: "" }];
}

/** The whole segments that every path matching `source` begins with. */
function literalStart(source: string): string {
  let bare = source.replace(/\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]/gs, "_");
  for (let before = ""; before !== bare; bare = bare.replace(/\([^()]*\)/g, "_")) before = bare;
  // An alternative at the top level may begin with anything.
  return bare.includes("|") || source.includes("\\Q")
    ? ""
    : (/^\^?((?:\/[\w-]+(?=\/(?![?*{]|\(\?[-\w]*\))))*)/.exec(source)?.[1] ?? "");
}

/** `offset` is at the slash before the next segment, or at the path's end. Deeper rules go first, as they tend to win. */
function search<Target extends Routed>(
  node: Node<Target>,
  offset: number,
  question: Question,
  namespaces: string[] | undefined,
  soFar: Entry<Target> | undefined,
): Entry<Target> | undefined {
  const { path } = question;
  let best = soFar;
  if (offset === path.length) {
    best = better(node.ending, question, namespaces, best);
  } else if (node.first || node.parameter) {
    const slash = path.indexOf("/", offset + 1);
    const end = slash === -1 ? path.length : slash;
    const literal = node.child(path.slice(offset + 1, end));
    if (literal) best = search(literal, end, question, namespaces, best);
    if (node.parameter && end > offset + 1) best = search(node.parameter, end, question, namespaces, best);
  }
  return better(node.passing, question, namespaces, best);
}

function better<Target extends Routed>(
  first: Entry<Target> | undefined,
  question: Question,
  namespaces: string[] | undefined,
  best: Entry<Target> | undefined,
): Entry<Target> | undefined {
  for (let entry = first; entry; entry = entry.next) {
    if (best && entry.rank > best.rank) break;
    if (
      ((entry.isOnEveryListener && !namespaces) || admits(entry.target.rule, question, namespaces)) &&
      (entry.conditions?.every(({ holds }) => holds(question)) ?? true)
    )
      return entry;
  }
  return best;
}
