import { type AtomCompiler, Compiler, END, type Step } from "./program.ts";
import { Parser } from "./syntax.ts";

const [FAILS, SUCCEEDS] = [1, 2];

/** What to undo or try when the way ahead fails. */
type Retreat = { slot: number; previous: number } | { memo: number; position: number; untried: Step | undefined };

/**
 * Expressions with lookaround, which RE2 lacks. It backtracks as PCRE does, and so captures the same,
 * but decides each choice only once per position, which keeps the time linear in the text.
 */
export class LookaroundPattern {
  readonly groups: string[];
  readonly #numbers: Map<string, number>;
  readonly #start: Step;
  readonly #splits: number;

  constructor(source: string, compileAtom: AtomCompiler, maxSize: number) {
    const [parser, compiler] = [new Parser(source), new Compiler(compileAtom, maxSize)];
    this.#start = compiler.compile(parser.parse(), END);
    this.#splits = compiler.splits;
    this.#numbers = parser.groups;
    this.groups = [...parser.groups.keys()];
  }

  matches(text: string): boolean {
    return this.capture(text) !== undefined;
  }

  capture(text: string): Map<string, string> | undefined {
    const slots: number[] = [];
    if (!run(this.#start, 0, text, new Uint8Array(this.#splits * (text.length + 1)), slots)) return undefined;
    return new Map(
      [...this.#numbers].map(([name, at]) => [name, text.slice(slots[2 * at] ?? 0, slots[2 * at + 1] ?? 0)]),
    );
  }
}

function run(start: Step, from: number, text: string, outcomes: Uint8Array, slots: number[]): boolean {
  const retreats: Retreat[] = [];
  let [step, position]: [Step | undefined, number] = [start, from];
  while (step?.type !== "accept") {
    if (!step) {
      const retreat = retreats.at(-1);
      if (!retreat) return false;
      if ("slot" in retreat) slots[retreat.slot] = retreat.previous;
      else [step, position, retreat.untried] = [retreat.untried, retreat.position, undefined];
      if (!step) retreats.pop();
    } else if (step.type === "byte") {
      step = position < text.length && step.allowed[text.charCodeAt(position++)] ? step.next : undefined;
    } else if (step.type === "split") {
      const memo = step.id * (text.length + 1) + position;
      if (outcomes[memo] === SUCCEEDS) break;
      if (outcomes[memo] !== FAILS) retreats.push({ memo, position, untried: step.second });
      step = outcomes[memo] === FAILS ? undefined : step.first;
      outcomes[memo] = FAILS;
    } else if (step.type === "save") {
      retreats.push({ slot: step.slot, previous: slots[step.slot] ?? 0 });
      slots[step.slot] = position;
      step = step.next;
    } else if (step.type === "back") {
      position -= step.width;
      step = position < 0 ? undefined : step.next;
    } else {
      const holds =
        step.type === "look"
          ? run(step.body, position, text, outcomes, slots) !== step.negate
          : step.holds(text, position);
      step = holds ? step.next : undefined;
    }
  }
  // The choices still open are those on the way that succeeded. A lookaround may meet them again.
  for (const retreat of retreats) if ("memo" in retreat) outcomes[retreat.memo] = SUCCEEDS;
  return true;
}
