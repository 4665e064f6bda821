export interface Directive {
  name: string;
  args: string[];
  line: number;
  block?: Directive[];
}

class SnippetError extends Error {
  constructor(line: number, message: string) {
    super(`line ${line}: ${message}`);
  }
}

const MAX_LENGTH = 64 * 1024;
const MAX_DEPTH = 8;
const MAX_DIRECTIVES = 500;

// As in nginx, `}` and `#` are ordinary inside a word, and so is the `{` of `${name}`.
const TOKEN = /\s+|#[^\n]*|([;{}])|"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|((?!["'])(?:\$\{|\\.|[^\s;{\\])+)/sy;
const ESCAPES: Record<string, string> = { t: "\t", r: "\r", n: "\n" };

const unescaped = (word: string): string =>
  word.replace(/\\(["'\\trn])/g, (_, character: string) => ESCAPES[character] ?? character);

/** Reads nginx's configuration syntax. Throws `SnippetError`. */
export function parseSnippet(text: string): Directive[] {
  if (text.length > MAX_LENGTH) throw new SnippetError(1, `a snippet may have ${MAX_LENGTH} characters at most`);
  const open: Directive[][] = [[]];
  let current: Directive | undefined;
  let [line, count] = [1, 0];
  for (let position = 0; position < text.length; ) {
    TOKEN.lastIndex = position;
    const [token, mark, double, single, bare] = TOKEN.exec(text) ?? [];
    if (token === undefined) throw new SnippetError(line, "a quote or an escape is not closed");
    const word = double ?? single ?? bare;
    if (word !== undefined && current) current.args.push(unescaped(word));
    else if (word !== undefined) current = { name: word, args: [], line };
    else if (mark === "}" && !current && open.length > 1) open.pop();
    else if (mark !== undefined) {
      if (!current || mark === "}")
        throw new SnippetError(line, `"${mark}" is not expected here${current ? "; is a ; missing?" : ""}`);
      if (++count > MAX_DIRECTIVES)
        throw new SnippetError(line, `a snippet may have ${MAX_DIRECTIVES} directives at most`);
      open.at(-1)?.push(current);
      if (mark === "{") current.block = [];
      if (current.block && open.push(current.block) > MAX_DEPTH)
        throw new SnippetError(line, "blocks are nested too deep");
      current = undefined;
    }
    position += token.length;
    line += token.split("\n").length - 1;
  }
  if (current || open.length > 1) throw new SnippetError(line, `it ends without its last ${current ? ";" : "}"}`);
  return open[0] as Directive[];
}
