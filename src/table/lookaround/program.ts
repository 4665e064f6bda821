import { type Syntax, widthOf } from "./syntax.ts";

/** A state of the matcher. A `split` is numbered, because what it led to at each position is remembered. */
export type Step =
  | { type: "accept" }
  | { type: "byte"; allowed: boolean[]; next: Step }
  | { type: "anchor"; holds: (text: string, position: number) => boolean; next: Step }
  | { type: "save"; slot: number; next: Step }
  | { type: "back"; width: number; next: Step }
  | { type: "split"; id: number; first: Step; second: Step }
  | { type: "look"; negate: boolean; body: Step; next: Step };

const isWord = (character = ""): boolean => /\w/.test(character);
const atBoundary = (text: string, position: number): boolean => isWord(text[position - 1]) !== isWord(text[position]);
const atStart = (_: string, position: number): boolean => position === 0;
const atEnd = (text: string, position: number): boolean => position === text.length;
const ANCHORS: Record<string, typeof atEnd> = {
  "^": atStart,
  "\\A": atStart,
  $: atEnd,
  "\\z": atEnd,
  "\\b": atBoundary,
  "\\B": (text, position) => !atBoundary(text, position),
};
const ACCEPT: Step = { type: "accept" };
export const END: Step = { type: "anchor", holds: atEnd, next: ACCEPT };

export type AtomCompiler = (source: string) => { matches(text: string): boolean };

/** Turns syntax into steps, from the last to the first. */
export class Compiler {
  splits = 0;
  readonly #compileAtom: AtomCompiler;
  readonly #atoms = new Map<string, boolean[]>();
  #room: number;

  constructor(compileAtom: AtomCompiler, maxSize: number) {
    this.#compileAtom = compileAtom;
    this.#room = maxSize;
  }

  /** `within` is the nearest lookaround that encloses `syntax`. */
  compile(syntax: Syntax, next: Step, within?: { negate: boolean }): Step {
    if (--this.#room < 0) throw new Error("it is too complex; use smaller repetition counts");
    switch (syntax.type) {
      case "atom":
        return { type: "byte", allowed: this.#bytesOf(syntax.source), next };
      case "anchor":
        return { type: "anchor", holds: ANCHORS[syntax.source] as typeof atEnd, next };
      case "choice":
        return this.#either(
          syntax.options.map((terms) => terms.reduceRight((rest, term) => this.compile(term, rest, within), next)),
        );
      case "group": {
        if (within?.negate === false) throw new Error("a group cannot capture inside a lookaround; write (?:…)");
        if (within) return this.compile(syntax.body, next, within);
        const slot = 2 * syntax.number;
        return { type: "save", slot, next: this.compile(syntax.body, { type: "save", slot: slot + 1, next }) };
      }
      case "repeat":
        return this.#repeat(syntax, next, within);
      case "look": {
        const options = syntax.body.options.map((terms): Step => {
          const option: Syntax = { type: "choice", options: [terms] };
          const [min, max] = syntax.behind ? widthOf(option) : [0, 0];
          if (min !== max) throw new Error("each alternative of a lookbehind must have a fixed length");
          return { type: "back", width: min, next: this.compile(option, ACCEPT, syntax) };
        });
        return { type: "look", negate: syntax.negate, body: this.#either(options), next };
      }
    }
  }

  #either(options: Step[]): Step {
    return options.reduceRight((second, first) => ({ type: "split", id: this.splits++, first, second }));
  }

  #repeat(
    { min, max, lazy, body }: Extract<Syntax, { type: "repeat" }>,
    next: Step,
    within?: { negate: boolean },
  ): Step {
    let rest = next;
    if (Number.isFinite(max)) {
      for (let count = min; count < max; count++) {
        const more = this.compile(body, rest, within);
        rest = this.#either(lazy ? [next, more] : [more, next]);
      }
    } else {
      // The matcher's memory of failures is sound only if no step leads back to itself without moving.
      if (widthOf(body)[0] === 0)
        throw new Error("with a lookaround, what is repeated must not be able to match nothing");
      const loop: Step = { type: "split", id: this.splits++, first: next, second: next };
      loop[lazy ? "second" : "first"] = this.compile(body, loop, within);
      rest = loop;
    }
    for (let count = 0; count < min; count++) rest = this.compile(body, rest, within);
    return rest;
  }

  #bytesOf(source: string): boolean[] {
    const atom = this.#atoms.has(source) ? undefined : this.#compileAtom(source);
    if (atom)
      this.#atoms.set(
        source,
        Array.from({ length: 256 }, (_, byte) => atom.matches(String.fromCharCode(byte))),
      );
    return this.#atoms.get(source) as boolean[];
  }
}
