import { type Parser, text } from "./parsers.ts";

/** What Lintel does with one annotation or ConfigMap key. */
export interface Entry<Value = unknown> {
  readonly support: "effective" | "tuning" | "unsupported" | "alias";
  readonly parse: Parser<Value>;
  /** For the reference page; of an unsupported one, also the remedy in its diagnostic. */
  readonly note: string;
  /** It keeps someone out. Where it cannot be applied, its paths, or all of its host, fail closed. */
  readonly protects?: "paths" | "host" | undefined;
  /** The values of an unsupported one that ask for nothing but what Lintel does anyway. */
  readonly harmless?: RegExp | undefined;
  readonly aliasOf?: string;
}

export type Values<Entries extends Record<string, Entry>> = {
  [Name in keyof Entries]?: ReturnType<Entries[Name]["parse"]>;
};

export const works = <Value>(parse: Parser<Value>, note: string): Entry<Value> => ({
  support: "effective",
  parse,
  note,
});

export const guards = <Value>(
  parse: Parser<Value>,
  note: string,
  protects: Entry["protects"] = "paths",
): Entry<Value> => ({
  ...works(parse, note),
  protects,
});

export const tuning = (note = "Bodies stream, so there is no buffer to tune."): Entry<string> => ({
  support: "tuning",
  parse: text,
  note,
});

export const lacks = (note: string, harmless?: RegExp, protects?: Entry["protects"]): Entry<string> => ({
  support: "unsupported",
  parse: text,
  note,
  harmless,
  protects,
});

export const aliasOf = (name: string): Entry<string> => ({
  support: "alias",
  parse: text,
  note: `Another name for ${name}.`,
  aliasOf: name,
});

export const OFF = /^(?:0|f|false|off)$/i;
