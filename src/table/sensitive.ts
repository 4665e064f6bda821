import { inspect } from "node:util";

const REDACTED = "[redacted]";

/** Text that shows as "[redacted]" in logs and dumps, and gives itself up only when asked by name. */
export class Sensitive {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  reveal(): string {
    return this.#text;
  }

  toString(): string {
    return REDACTED;
  }

  toJSON(): string {
    return REDACTED;
  }

  [inspect.custom](): string {
    return REDACTED;
  }
}
