import { quote } from "../../api/diagnostic.ts";
import { patternProblem, searchProblem } from "../../api/fields.ts";
import type { Test } from "../../table/extensions.ts";
import { anywhere } from "../../table/pattern.ts";
import { value } from "./variables.ts";

/** Gives `source` back. Throws if the data plane could not run it, in words about the `text` that it was made from. */
export function runnable(source: string, text: string): string {
  const problem = patternProblem(source);
  if (problem) throw new Error(`${quote(text)} ${problem}`);
  return source;
}

/** nginx's expressions are searched for, and the table's match whole. Throws if it cannot be run. */
export function search(source: string, ignoreCase = false): string {
  const problem = searchProblem(source, ignoreCase);
  if (problem) throw new Error(`${quote(source)} ${problem}`);
  return anywhere(source, ignoreCase);
}

export const isSet = (name: string): Test => ({ subject: [value(name)] });
export const equals = (name: string, text: string): Test => ({ subject: [value(name)], equals: text });
export const not = (test: Test): Test => ({ ...test, negate: !test.negate });
