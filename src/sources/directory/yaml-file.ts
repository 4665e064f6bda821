import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseAllDocuments,
  type Tags,
} from "yaml";
import type { FieldPath } from "../../api/diagnostic.ts";
import { Expander, MAX_DEPTH, TEMPLATE, TOO_DEEP } from "./expander.ts";
import { plainJson } from "./plain-json.ts";
import { Unreadable } from "./unreadable.ts";

const OPTIONS = {
  // kubectl reads YAML 1.1, in which `no` is false, but takes dates and times as text.
  schema: "yaml-1.1",
  customTags: (tags: Tags): Tags =>
    tags.filter((tag) => typeof tag === "string" || !(tag.format === "TIME" || tag.tag.endsWith(":timestamp"))),
  // The library's own check takes quadratic time.
  uniqueKeys: false,
  prettyErrors: false,
};

interface Parsed {
  documents: Document.Parsed[];
  lines: LineCounter;
}

/** A YAML or JSON text, as plain values, with the line of any field. */
export class YamlFile {
  readonly #text: string;
  /** The syntax tree is many times the text's size, and is needed again only for a diagnostic. */
  #parsed: WeakRef<Parsed> | undefined;

  constructor(text: string) {
    // kubectl takes JSON objects one after another; the marker makes each a document.
    this.#text = /^\s*\{\s*"/.test(text)
      ? text.replace(/\}([ \t]*\n\s*)\{/g, (_, gap: string) => `}${gap.replace(/[ \t]/g, "")}--- {`)
      : text;
  }

  /** One value per document. Throws `Unreadable`. */
  values(): unknown[] {
    const json = plainJson(this.#text);
    if (json !== undefined) return [json];
    const { documents, lines } = this.#parse();
    const expander = new Expander((offset) => lines.linePos(offset).line);
    return documents.map(({ errors: [error], contents }) => {
      if (!error) return expander.document(contents);
      const { line } = lines.linePos(error.pos[0]);
      if (error.code === "RESOURCE_EXHAUSTION") throw new Unreadable(TOO_DEEP, line);
      const template = this.#text.split("\n", line).at(-1)?.includes("{{");
      // What follows a colon in the library's message is the file's text, which may be a Secret's.
      throw new Unreadable(template ? TEMPLATE : `not valid YAML: ${error.message.split(": ")[0]}`, line);
    });
  }

  /** The line of the field, or of its nearest parent that is in the file. */
  lineOf(document: number, path: FieldPath): number {
    const parsed = this.#parsed?.deref() ?? this.#parse();
    this.#parsed = new WeakRef(parsed);
    const { documents, lines } = parsed;
    const root = documents[document];
    let node: unknown = root?.contents;
    let offset = root?.contents?.range[0] ?? 0;
    for (const step of path) {
      if (isAlias(node) && root) node = node.resolve(root);
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.source === step) : undefined;
      const marker = pair?.key ?? (isSeq(node) && typeof step === "number" ? node.items[step] : undefined);
      if (!isNode(marker)) break;
      offset = marker.range?.[0] ?? offset;
      node = pair ? pair.value : marker;
    }
    return lines.linePos(offset).line;
  }

  #parse(): Parsed {
    const lines = new LineCounter();
    refuseDeepBrackets(this.#text);
    try {
      return { documents: parseAllDocuments(this.#text, { ...OPTIONS, lineCounter: lines }), lines };
    } catch (error) {
      // The parser recurses, and has counted lines as far as it came.
      throw error instanceof RangeError ? new Unreadable(TOO_DEEP, lines.lineStarts.length) : error;
    }
  }
}

/** The parser itself would take long to give up on these. */
function refuseDeepBrackets(text: string): void {
  const deep = new RegExp(`(?:[[{]\\s*){${MAX_DEPTH}}`).exec(text);
  if (deep) throw new Unreadable(TOO_DEEP, text.slice(0, deep.index).split("\n").length);
}
