import { quote } from "../../api/diagnostic.ts";
import { patternProblem } from "../../api/fields.ts";
import type { Test } from "../../table/extensions.ts";
import { anywhere } from "../../table/pattern.ts";
import { value } from "./variables.ts";

/** nginx's expressions are searched for, and the table's match whole. Throws if it cannot be run. */
export function search(source: string, ignoreCase = false): string {
  // On its own too, so that a stray bracket cannot pair with the ones that are added.
  const problem = patternProblem(source) ?? patternProblem(anywhere(source, ignoreCase));
  if (problem) throw new Error(`${quote(source)} ${problem}`);
  return anywhere(source, ignoreCase);
}

export const isSet = (name: string): Test => ({ subject: [value(name)] });
export const equals = (name: string, text: string): Test => ({ subject: [value(name)], equals: text });
export const not = (test: Test): Test => ({ ...test, negate: !test.negate });
