import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { Recent } from "../network/recent.ts";
import { LookaroundPattern } from "./lookaround/matcher.ts";
import { toBytes } from "./path.ts";

/** A user's regular expression. It runs in linear time, over text with one character per byte. */
export interface Pattern {
  /** Its groups' numbers and names. */
  readonly groups: string[];
  /** Whether it matches all of `text`. */
  matches(text: string): boolean;
  /** Each group's text, if it does. */
  capture(text: string): Map<string, string> | undefined;
}

/** Matching takes time in proportion to the input times this. */
const MAX_PROGRAM_SIZE = 600;
const TOO_COMPLEX = "it is too complex; use smaller repetition counts";
const compiled = new Recent<Pattern>(1000);
let engine: typeof RE2JS | undefined;

function re2(source: string): RE2JS {
  // Loaded on first use: most tables have no pattern.
  engine ??= (createRequire(import.meta.url)("re2js") as { RE2JS: typeof RE2JS }).RE2JS;
  // Without DOTALL, an escaped line feed would get a path past `.*`.
  return engine.compile(source, engine.DOTALL);
}

/** How many plain characters every match begins with. They are passed once, so they cost no time per byte of input. */
function literalLead(source: string): number {
  if (hasOuterAlternative(source)) return 0;
  const [lead = ""] = /^(?:[^\\^$.*+?()[\]{}|]|\\\W)*/s.exec(source) ?? [];
  return lead.replace(/\\./gs, "_").length;
}

function plainPattern(source: string): Pattern {
  const pattern = re2(source);
  if (pattern.programSize() - literalLead(source) > MAX_PROGRAM_SIZE) throw new Error(TOO_COMPLEX);
  const numbers = Array.from({ length: pattern.groupCount() }, (_, index) => String(index + 1));
  const groups = [...numbers, ...Object.keys(pattern.namedGroups())];
  return {
    groups,
    matches: (text) => pattern.matches(text),
    capture(text) {
      const matcher = pattern.matcher(text);
      if (!matcher.matches()) return undefined;
      return new Map(groups.map((group) => [group, matcher.group(/^\d/.test(group) ? Number(group) : group) ?? ""]));
    },
  };
}

/** The source with each escape and class as one plain character, so that its structure can be read. */
const skeletonOf = (source: string): string =>
  source.replace(/\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]/gs, "_");

/** Throws if the source is not a usable expression. */
export function compilePattern(source: string): Pattern {
  return compiled.obtain(source, () =>
    /\(\?<?[=!]/.test(skeletonOf(source))
      ? new LookaroundPattern(toBytes(source), re2, MAX_PROGRAM_SIZE)
      : plainPattern(toBytes(source)),
  );
}

function hasOuterAlternative(source: string): boolean {
  let depth = 0;
  return [...skeletonOf(source)].some((character) => {
    depth += Number(character === "(") - Number(character === ")");
    return character === "|" && depth === 0;
  });
}

/** An expression that matches just this text. Slashes stay as they are, for the router's index. */
export const literally = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** An expression that matches a whole text in which `source` is found, with the same groups. */
export function anywhere(source: string, ignoreCase = false): string {
  const anchored = /^\^(?![?*{])/.test(source) && !hasOuterAlternative(source);
  return `${ignoreCase ? "(?i)" : ""}${anchored ? "" : ".*?"}(?:${source}).*`;
}

/** The whole segments that every path matching `source` begins with, and an expression for the rest of it. */
export function splitLiteralStart(source: string): [start: string, rest: string] {
  // An alternative may begin with anything, and a lookbehind reads what comes before.
  if (hasOuterAlternative(source) || /\\Q|\(\?<[=!]/.test(source)) return ["", source];
  const [whole = "", start = ""] = /^\^?((?:\/[\w-]+(?=\/(?![?*{]|\(\?[-\w]*\))))+)/.exec(source) ?? [];
  return [start, source.slice(whole.length)];
}
