import { isAlias, isMap, isNode, isScalar, isSeq, type Node } from "yaml";
import { quote } from "../../api/diagnostic.ts";
import { Unreadable } from "./unreadable.ts";

/** Counted with every alias expanded. A file at the size limit has about a million. */
export const MAX_VALUES = 2_000_000;
export const MAX_DEPTH = 100;

export const TEMPLATE = "this looks like a template; render it first, as with helm template";
export const TOO_DEEP = `values are nested more than ${MAX_DEPTH} deep`;

/** Turns syntax trees into plain values, within limits that the library's own conversion cannot state. */
export class Expander {
  readonly #lineAt: (offset: number) => number;
  readonly #anchors = new Map<string, { value: unknown; size: number; depth: number }>();
  #size = 0;
  #deepest = 0;

  constructor(lineAt: (offset: number) => number) {
    this.#lineAt = lineAt;
  }

  document(contents: unknown): unknown {
    this.#anchors.clear();
    return this.#value(contents, 0);
  }

  #value(node: unknown, depth: number): unknown {
    if (!isNode(node)) return null;
    if (isAlias(node)) {
      const anchor = this.#anchors.get(node.source);
      if (!anchor)
        this.#refuse(
          node,
          `no anchor &${node.source} is complete before this alias; if the text starts with *, put it in quotes`,
        );
      this.#count(node, anchor.size, depth + anchor.depth);
      return anchor.value;
    }
    const [sizeBefore, deepestBefore] = [this.#size, this.#deepest];
    this.#deepest = 0;
    this.#count(node, 1, depth);
    let value: unknown;
    if (isScalar(node)) value = Buffer.isBuffer(node.value) ? node.value.toString() : node.value;
    else value = isSeq(node) ? node.items.map((item) => this.#value(item, depth + 1)) : this.#mapping(node, depth + 1);
    if (node.anchor)
      this.#anchors.set(node.anchor, { value, size: this.#size - sizeBefore, depth: this.#deepest - depth });
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return value;
  }

  #mapping(node: Node, depth: number): Record<string, unknown> {
    const own = new Map<string, unknown>();
    const merged: unknown[] = [];
    for (const { key, value } of isMap(node) ? node.items : []) {
      if (!isScalar(key) && !isAlias(key))
        this.#refuse(node, isMap(key) && key.flow ? TEMPLATE : "a key must be plain text");
      const read = this.#value(key, depth);
      const name = isScalar(key) ? (key.source ?? "") : String(read);
      if (name === "<<" && typeof read === "symbol") merged.push(this.#value(value, depth));
      else if (own.has(name))
        this.#refuse(key, `the key ${quote(name)} appears twice; is a --- missing between objects?`);
      else own.set(name, this.#value(value, depth));
    }
    // Of merged mappings the first wins, and the mapping's own keys beat them all.
    const inherited = merged
      .flat()
      .reverse()
      .flatMap((source) => Object.entries(source ?? {}));
    return Object.fromEntries([...inherited, ...own]);
  }

  #count(node: Node, size: number, depth: number): void {
    this.#size += size;
    this.#deepest = Math.max(this.#deepest, depth);
    if (depth > MAX_DEPTH) this.#refuse(node, TOO_DEEP);
    if (this.#size > MAX_VALUES)
      this.#refuse(node, `with its aliases expanded, the file is over the limit of ${MAX_VALUES} values`);
  }

  #refuse(node: Node, message: string): never {
    throw new Unreadable(message, this.#lineAt(node.range?.[0] ?? 0));
  }
}
