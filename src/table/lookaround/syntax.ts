/** An expression's structure. What one character may be is left to RE2, which gets each `atom` as it was written. */
export type Syntax =
  | { type: "atom"; source: string }
  | { type: "anchor"; source: string }
  | { type: "choice"; options: Syntax[][] }
  | { type: "group"; number: number; body: Syntax }
  | { type: "repeat"; min: number; max: number; lazy: boolean; body: Syntax }
  | { type: "look"; behind: boolean; negate: boolean; body: Extract<Syntax, { type: "choice" }> };

const ATOM = /\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|\\(?:[xpP]\{[^}]*\}|x\w\w|[pP]\w|0\d{0,2}|.)|[^|)*+?]/sy;
const ANCHOR = /[$^]|\\[AzbB]/y;
const FLAGS = /\(\?(?=[-is])[is]*(?:-[is]+)?\)/y;
const OPENING = /\((?:\?(?:(<?)([=!])|P?<([A-Za-z_]\w*)>|([is]*(?:-[is]+)?):)|(?!\?))/y;
const QUANTIFIER = /(?:([*+?])|\{(\d{1,4})(,(\d{0,4}))?\})(\?)?/y;
const MAX_NESTING = 50;

export class Parser {
  /** The number of each group, by its number as text and by its name. */
  readonly groups = new Map<string, number>();
  readonly #source: string;
  #position = 0;
  #count = 0;

  constructor(source: string) {
    this.#source = source;
  }

  parse(): Syntax {
    const syntax = this.#choice("", 0);
    if (this.#position < this.#source.length) this.#refuse();
    return syntax;
  }

  #take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#position;
    const found = token.exec(this.#source);
    if (found) this.#position = token.lastIndex;
    return found;
  }

  #refuse(): never {
    throw new Error(`its syntax is wrong or unsupported at character ${this.#position + 1}`);
  }

  /** `inherited` is the flag settings so far, which go in front of each atom. */
  #choice(inherited: string, depth: number): Extract<Syntax, { type: "choice" }> {
    if (depth > MAX_NESTING) this.#refuse();
    const options: Syntax[][] = [[]];
    for (let flags = inherited; this.#position < this.#source.length && this.#source[this.#position] !== ")"; ) {
      const setting = this.#take(FLAGS);
      if (setting) flags += setting[0];
      else if (this.#take(/\|/y)) options.push([]);
      else options.at(-1)?.push(this.#repeated(this.#term(flags, depth)));
    }
    return { type: "choice", options };
  }

  #term(flags: string, depth: number): Syntax {
    const anchor = this.#take(ANCHOR);
    if (anchor) return { type: "anchor", source: anchor[0] };
    if (this.#source[this.#position] !== "(")
      return { type: "atom", source: flags + (this.#take(ATOM) ?? this.#refuse())[0] };

    const [, behind, look, name, own] = this.#take(OPENING) ?? this.#refuse();
    const number = look === undefined && own === undefined ? ++this.#count : 0;
    if (number > 0) this.groups.set(String(number), number);
    if (name !== undefined) this.groups.set(name, number);
    const body = this.#choice(own ? `${flags}(?${own})` : flags, depth + 1);
    if (!this.#take(/\)/y)) this.#refuse();
    if (look !== undefined) return { type: "look", behind: behind === "<", negate: look === "!", body };
    return number > 0 ? { type: "group", number, body } : body;
  }

  #repeated(body: Syntax): Syntax {
    const found = this.#take(QUANTIFIER);
    if (!found) return body;
    const [, sign, least, comma, most, lazy] = found;
    const min = sign ? Number(sign === "+") : Number(least);
    const bound = sign ? (sign === "?" ? "1" : "") : comma ? most : least;
    const max = bound ? Number(bound) : Number.POSITIVE_INFINITY;
    return min > max ? this.#refuse() : { type: "repeat", min, max, lazy: lazy !== undefined, body };
  }
}

/** The fewest and the most characters that it can match. */
export function widthOf(syntax: Syntax): [min: number, max: number] {
  if (syntax.type === "atom") return [1, 1];
  if (syntax.type === "anchor" || syntax.type === "look") return [0, 0];
  if (syntax.type === "choice") {
    const sums = syntax.options.map((terms) =>
      terms.map(widthOf).reduce(([min, max], [least, most]) => [min + least, max + most], [0, 0]),
    );
    return [Math.min(...sums.map(([min]) => min)), Math.max(...sums.map(([, max]) => max))];
  }
  const [min, max] = widthOf(syntax.body);
  return syntax.type === "group" ? [min, max] : [min * syntax.min, max * syntax.max || 0];
}
