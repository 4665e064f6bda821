import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { toBytes } from "./path.ts";

/** Matching takes time in proportion to the input times this. */
const MAX_PROGRAM_SIZE = 600;

let engine: typeof RE2JS | undefined;

/** Compiles a user's regular expression to run in linear time, over text with one character per byte. Throws if it cannot. */
export function compilePattern(source: string, ignoreCase = false): RE2JS {
  // Loaded on first use: most tables have no pattern.
  engine ??= (createRequire(import.meta.url)("re2js") as { RE2JS: typeof RE2JS }).RE2JS;
  // Without DOTALL, an escaped line feed would get a path past `.*`.
  const pattern = engine.compile(toBytes(source), engine.DOTALL | (ignoreCase ? engine.CASE_INSENSITIVE : 0));
  if (pattern.programSize() > MAX_PROGRAM_SIZE) throw new Error("it is too complex; use smaller repetition counts");
  return pattern;
}

/** The groups' numbers and names. */
export function groupsOf(pattern: RE2JS): string[] {
  return [
    ...Array.from({ length: pattern.groupCount() }, (_, index) => String(index + 1)),
    ...Object.keys(pattern.namedGroups()),
  ];
}

/** Each group's text, if the pattern matches all of `text`. */
export function capture(pattern: RE2JS, text: string): Map<string, string> | undefined {
  const matcher = pattern.matcher(text);
  if (!matcher.matches()) return undefined;
  return new Map(
    groupsOf(pattern).map((group) => [group, matcher.group(/^\d/.test(group) ? Number(group) : group) ?? ""]),
  );
}
