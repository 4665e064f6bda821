import { Unreadable } from "../../sources/directory/unreadable.ts";

/** One line of a Caddyfile, with the block that it opens. */
export interface Line {
  line: number;
  words: string[];
  block: Line[];
}

const MAX_DEPTH = 20;
const MAX_LINES = 20_000;
const MAX_MARKER = 100;
const TOKEN = /[^\S\n]+|\\\n|#[^\n]*|(\n)|"((?:[^"\\]|\\.)*)"|`([^`]*)`|<<([\w-]+)\n|([^\s"`]\S*)/sy;

interface Token {
  line: number;
  text: string;
  /** Only a bare brace or line feed is structure. */
  isBare: boolean;
}

function heredoc(text: string, start: number, marker: string, line: number): [content: string, end: number] {
  if (marker.length > MAX_MARKER)
    throw new Unreadable(`a heredoc's marker may have ${MAX_MARKER} characters at most`, line);
  const closing = new RegExp(`^([ \\t]*)${marker}`, "gm");
  closing.lastIndex = start;
  const found = closing.exec(text);
  if (!found) throw new Unreadable(`the heredoc ${marker} is not closed`, line);
  const lines = text.slice(start, Math.max(found.index - 1, start)).split("\n");
  return [lines.map((row) => row.slice(found[1]?.length)).join("\n"), closing.lastIndex];
}

function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let [position, line] = [0, 1]; position < text.length; ) {
    TOKEN.lastIndex = position;
    const [whole, feed, quoted, literal, marker, bare] = TOKEN.exec(text) ?? [];
    if (whole === undefined) throw new Unreadable("a quote is not closed", line);
    const [document, end] =
      marker === undefined ? [undefined, TOKEN.lastIndex] : heredoc(text, TOKEN.lastIndex, marker, line);
    const content = feed ?? bare ?? literal ?? document ?? quoted?.replaceAll('\\"', '"');
    if (content !== undefined) tokens.push({ line, text: content, isBare: (feed ?? bare) !== undefined });
    line += text.slice(position, end).split("\n").length - 1;
    position = end;
  }
  return tokens;
}

/** Throws `Unreadable`. */
export function parseCaddyfile(text: string): Line[] {
  const open: Line[][] = [[]];
  let [current, count]: [Line | undefined, number] = [undefined, 0];
  for (const { line, text: word, isBare } of tokenize(text)) {
    if (isBare && word === "\n") {
      // A list of site addresses may go on after a comma.
      if (open.length > 1 || !current?.words.at(-1)?.endsWith(",")) current = undefined;
    } else if (isBare && word === "}") {
      if (open.length === 1) throw new Unreadable("this } closes nothing", line);
      open.pop();
      current = undefined;
    } else {
      if (!current) {
        if (++count > MAX_LINES) throw new Unreadable(`the file has over ${MAX_LINES} directives`, line);
        current = { line, words: [], block: [] };
        open.at(-1)?.push(current);
      }
      if (!isBare || word !== "{") current.words.push(word);
      else if (open.push(current.block) > MAX_DEPTH) throw new Unreadable("blocks are nested too deep", line);
      else current = undefined;
    }
  }
  if (open.length > 1) throw new Unreadable("this block is not closed", open.at(-2)?.at(-1)?.line);
  return open[0] as Line[];
}
