import type { Plugins } from "../../plugins/load.ts";
import type { PathMatch } from "../../table/match.ts";
import { type Segment, templateSegments } from "../../table/path-template.ts";
import { compilePattern, type Pattern, splitLiteralStart } from "../../table/pattern.ts";
import type { Rule } from "../../table/table.ts";
import { conditionsOf, type Question } from "./conditions.ts";
import { NONE, Trie } from "./trie.ts";

/** A rule with whatever its user compiled it into. */
export interface Routed {
  readonly rule: Rule;
}

/** Whether a rule is on offer at all. `namespaces` restricts whose rules count. */
export function admits(rule: Rule, { listener }: Question, namespaces: string[] | undefined): boolean {
  return (rule.listeners?.includes(listener) ?? true) && (namespaces?.includes(rule.origin.namespace) ?? true);
}

/** What a node has: the first entry for paths that end there, the first for those that pass, and a parameter's node. */
const [ENDING, PASSING, PARAMETER] = [0, 1, 2];
/** An entry is a node too, and so lies next to the one that lists it. */
const [NEXT, TEST, TARGET] = [0, 1, 2];

/** What an entry asks beyond its place in the tree. Entries that ask the same of their paths share one. */
type Test = (question: Question, offset: number) => boolean;

/**
 * Every host's rules in a tree of path segments, so that a lookup does not depend on how many there are.
 * Of two entries of a host, the later has precedence.
 */
export class RuleIndex<Target extends Routed> {
  /** Entries of hosts that have since been replaced. Their room comes back only with a new index. */
  wasted = 0;
  readonly #trie = new Trie();
  readonly #hosts = this.#trie.newRoot();
  readonly #targets: (Target | undefined)[] = [undefined];
  readonly #tests: (Test | undefined)[] = [undefined];
  readonly #patternTests = new Map<Pattern, number>();
  readonly #spans = new Map<string, [start: number, end: number]>();

  readonly #plugins: Plugins;

  constructor(plugins: Plugins) {
    this.#plugins = plugins;
  }

  get size(): number {
    return this.#targets.length;
  }

  /** `targets` are in order of precedence. */
  set(host: string, targets: readonly Target[]): void {
    const [start, end] = this.#spans.get(host) ?? [0, 0];
    this.#targets.fill(undefined, start, end);
    this.wasted += end - start + 1;
    this.#spans.set(host, [this.size, this.size + targets.length]);
    // A host's own node has its current tree where another has a parameter's.
    const root = this.#trie.write(this.#trie.obtain(this.#hosts, host), PARAMETER, this.#trie.newRoot());
    for (const target of targets.toReversed()) this.#insert(root, target);
  }

  find(host: string, question: Question, namespaces: string[] | undefined): Target | undefined {
    const root = this.#trie.read(this.#trie.child(this.#hosts, host, 0, host.length), PARAMETER);
    return this.#targets[this.#trie.read(this.#search(root, 0, question, namespaces, NONE), TARGET)];
  }

  #insert(root: number, target: Target): void {
    let [node, list] = [root, ENDING];
    for (const segment of segmentsOf(target.rule.match.path)) {
      if ("rest" in segment) list = PASSING;
      else if ("literal" in segment) node = this.#trie.obtain(node, segment.literal);
      else node = this.#trie.read(node, PARAMETER) || this.#trie.write(node, PARAMETER, this.#trie.newRoot());
    }
    const entry = this.#trie.newRoot();
    this.#trie.write(entry, NEXT, this.#trie.read(node, list));
    this.#trie.write(entry, TEST, this.#addTest(target.rule));
    this.#trie.write(entry, TARGET, this.#targets.push(target) - 1);
    this.#trie.write(node, list, entry);
  }

  #addTest({ match, listeners }: Rule): number {
    const tests: Test[] = conditionsOf(match, this.#plugins).map(({ holds }) => holds);
    if (listeners) tests.unshift(({ listener }) => listeners.includes(listener));
    if (match.path.type === "RegularExpression") {
      const pattern = restOf(match.path.value);
      const test: Test = ({ path }, offset) => pattern.matches(path.slice(offset));
      // First, so that no plugin is asked about another rule's path.
      if (tests.unshift(test) === 1) {
        if (!this.#patternTests.has(pattern)) this.#patternTests.set(pattern, this.#tests.push(test) - 1);
        return this.#patternTests.get(pattern) as number;
      }
    }
    return tests.length === 0
      ? NONE
      : this.#tests.push((question, offset) => tests.every((test) => test(question, offset))) - 1;
  }

  /** `offset` is at the slash before the next segment, or at the path's end. Deeper rules go first, as they tend to win. */
  #search(node: number, offset: number, question: Question, namespaces: string[] | undefined, soFar: number): number {
    const { path } = question;
    let best = soFar;
    if (offset === path.length) {
      best = this.#better(this.#trie.read(node, ENDING), offset, question, namespaces, best);
    } else {
      const slash = path.indexOf("/", offset + 1);
      const end = slash === -1 ? path.length : slash;
      const literal = this.#trie.child(node, path, offset + 1, end);
      const parameter = end > offset + 1 ? this.#trie.read(node, PARAMETER) : NONE;
      if (literal !== NONE) best = this.#search(literal, end, question, namespaces, best);
      if (parameter !== NONE) best = this.#search(parameter, end, question, namespaces, best);
    }
    return this.#better(this.#trie.read(node, PASSING), offset, question, namespaces, best);
  }

  #better(first: number, offset: number, question: Question, namespaces: string[] | undefined, best: number): number {
    for (let entry = first; entry > best; entry = this.#trie.read(entry, NEXT)) {
      const isOffered =
        namespaces?.includes((this.#targets[this.#trie.read(entry, TARGET)] as Target).rule.origin.namespace) ?? true;
      if (isOffered && (this.#tests[this.#trie.read(entry, TEST)]?.(question, offset) ?? true)) return entry;
    }
    return best;
  }
}

function segmentsOf({ type, value }: PathMatch): Segment[] {
  if (type === "Template") return templateSegments(value);
  const literals = (type === "RegularExpression" ? splitLiteralStart(value)[0] : value)
    .split("/")
    .slice(1)
    .map((literal) => ({ literal }));
  return type === "Exact" ? literals : [...literals, { rest: "" }];
}

/** What an expression asks of the path after its literal start. */
function restOf(source: string): Pattern {
  try {
    return compilePattern(splitLiteralStart(source)[1]);
  } catch {
    // One rule must not stop the table. `compileRule` has met the same fault, and closed the rule.
    return compilePattern(".*");
  }
}
