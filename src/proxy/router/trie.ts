/** A node's fields, which its label follows. Three values are for the trie's user. */
const [PARENT, FIRST_CHILD, LENGTH, VALUES, LABEL] = [0, 1, 2, 3, 6];
const WORD = Int32Array.BYTES_PER_ELEMENT;
/** No node has this number, and its values are all zero. */
export const NONE = 0;

/** FNV-1a. Only authors of rules choose what is stored, so a client cannot lengthen the probes. */
function hashOf(parent: number, text: string, start: number, end: number): number {
  let hash = Math.imul(parent, 0x9e3779b1);
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash ^ (hash >>> 15);
}

/**
 * Trees whose edges are strings of one byte per character, and whose nodes are offsets into one buffer.
 * Once there are thousands, each step through Maps of objects would miss the CPU's cache several times.
 */
export class Trie {
  #words = new Int32Array(256);
  #bytes = Buffer.from(this.#words.buffer);
  #end = LABEL;
  /** A hash table of the children that are not their parent's first. */
  #slots = new Int32Array(16);
  #slotsUsed = 0;

  /** A node that no edge leads to. */
  newRoot(): number {
    return this.#allocate(NONE, "");
  }

  read(node: number, value: number): number {
    return this.#words[node + VALUES + value] as number;
  }

  write(node: number, value: number, content: number): number {
    this.#words[node + VALUES + value] = content;
    return content;
  }

  /** Follows the edge that is labelled `text.slice(start, end)`. */
  child(parent: number, text: string, start: number, end: number): number {
    const first = this.#words[parent + FIRST_CHILD] as number;
    if (first === NONE || this.#isLabelled(first, text, start, end)) return first;
    return this.#slots[this.#slotOf(parent, text, start, end)] as number;
  }

  obtain(parent: number, label: string): number {
    const existing = this.child(parent, label, 0, label.length);
    if (existing !== NONE) return existing;
    const node = this.#allocate(parent, label);
    if (this.#words[parent + FIRST_CHILD] === NONE) this.#words[parent + FIRST_CHILD] = node;
    else this.#enter(node);
    if (2 * this.#slotsUsed > this.#slots.length) this.#rehash();
    return node;
  }

  #allocate(parent: number, label: string): number {
    const node = this.#end;
    this.#end += LABEL + Math.ceil(label.length / WORD);
    if (this.#end > this.#words.length) {
      const words = new Int32Array(2 * this.#end);
      words.set(this.#words);
      [this.#words, this.#bytes] = [words, Buffer.from(words.buffer)];
    }
    this.#words.set([parent, NONE, label.length], node);
    this.#bytes.write(label, (node + LABEL) * WORD, "latin1");
    return node;
  }

  #isLabelled(node: number, text: string, start: number, end: number): boolean {
    if (this.#words[node + LENGTH] !== end - start) return false;
    const shift = (node + LABEL) * WORD - start;
    for (let index = start; index < end; index++)
      if (this.#bytes[shift + index] !== text.charCodeAt(index)) return false;
    return true;
  }

  /** Where the edge is, or would go. */
  #slotOf(parent: number, text: string, start: number, end: number): number {
    for (let slot = hashOf(parent, text, start, end); ; slot++) {
      slot &= this.#slots.length - 1;
      const node = this.#slots[slot] as number;
      if (node === NONE || (this.#words[node + PARENT] === parent && this.#isLabelled(node, text, start, end)))
        return slot;
    }
  }

  #enter(node: number): void {
    const start = (node + LABEL) * WORD;
    const label = this.#bytes.toString("latin1", start, start + (this.#words[node + LENGTH] as number));
    this.#slots[this.#slotOf(this.#words[node + PARENT] as number, label, 0, label.length)] = node;
    this.#slotsUsed++;
  }

  #rehash(): void {
    const nodes = this.#slots.filter((node) => node !== NONE);
    [this.#slots, this.#slotsUsed] = [new Int32Array(2 * this.#slots.length), 0];
    for (const node of nodes) this.#enter(node);
  }
}
