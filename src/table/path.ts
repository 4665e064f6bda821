// Rules and requests are compared in one spelling, so both processes use these functions.

const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?:\/|$)/i;
const ESCAPE = /%([\da-f]{2})/gi;

/** Resolves `.` and `..`, escaped or not (RFC 3986 §5.2.4), and leaves every other byte as it is. */
export function resolveDotSegments(path: string): string {
  if (!DOT_SEGMENT.test(path)) return path;
  const kept: string[] = [];
  let endsInDots = false;
  for (const segment of path.slice(1).split("/")) {
    const dots = segment.replace(/%2e/gi, ".");
    endsInDots = dots === "." || dots === "..";
    if (dots === "..") kept.pop();
    else if (!endsInDots) kept.push(segment);
  }
  if (endsInDots) kept.push("");
  return `/${kept.join("/")}`;
}

function decodeEscape(escaped: string, hex: string): string {
  const character = String.fromCharCode(Number.parseInt(hex, 16));
  return character === "/" || character === "%" ? escaped.toUpperCase() : character;
}

/** The form that rules match: single slashes, one character per byte, and no escapes but `%2F` and `%25`. */
export function matchingPath(path: string): string {
  const merged = path.includes("//") ? path.replace(/\/{2,}/g, "/") : path;
  return merged.includes("%") ? merged.replace(ESCAPE, decodeEscape) : merged;
}

/** The matching form of a path as written in a manifest. */
export function rulePath(text: string): string {
  return matchingPath(resolveDotSegments(Buffer.from(text).toString("latin1")));
}
