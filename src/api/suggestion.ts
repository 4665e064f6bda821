import { distance } from "fastest-levenshtein";

const LONGEST_NAME = 64;
const TELLING_PREFIX = 4;

/** The one of `known` that `written` is a slip of the keyboard away from, if any. */
export function nearMiss(written: string, known: readonly string[]): string | undefined {
  if (written.length > LONGEST_NAME) return undefined;
  const [best] = known
    .map((name) => ({ name, edits: distance(written.toLowerCase(), name.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.min(2, best.name.length / 2) ? best.name : undefined;
}

/** Also takes a name that begins or ends the same, as `hosts` for `hostnames`. */
export function suggest(written: string, known: readonly string[]): string | undefined {
  const lower = written.toLowerCase();
  const related = (name: string): boolean => name.startsWith(lower.slice(0, TELLING_PREFIX)) || name.endsWith(lower);
  return (
    nearMiss(written, known) ?? known.find((name) => lower.length >= TELLING_PREFIX && related(name.toLowerCase()))
  );
}
