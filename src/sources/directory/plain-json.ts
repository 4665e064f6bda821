import { MAX_DEPTH, MAX_VALUES } from "./expander.ts";

const STRING_OR_KEY = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;

/**
 * Reads JSON some twenty times as fast as the YAML parser does. Gives undefined for anything that
 * needs that parser's judgement: other syntax, a key that appears twice, or a size over the limits.
 */
export function plainJson(text: string): unknown {
  if (!/^\s*[[{]/.test(text)) return undefined;
  let [keys, values] = [0, 0];
  const isWithinLimits = (value: unknown, depth: number): boolean => {
    if (++values + keys > MAX_VALUES || depth > MAX_DEPTH) return false;
    if (typeof value !== "object" || value === null) return true;
    const members = Object.values(value);
    if (!Array.isArray(value)) keys += members.length;
    return members.every((member) => isWithinLimits(member, depth + 1));
  };
  try {
    const value: unknown = JSON.parse(text);
    if (!isWithinLimits(value, 0)) return undefined;
    for (const [, colon] of text.matchAll(STRING_OR_KEY)) if (colon) keys--;
    return keys === 0 ? value : undefined;
  } catch {
    return undefined;
  }
}
