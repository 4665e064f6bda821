// Rules and requests are compared in one spelling, so both processes use these functions.

export const MAX_PATH_LENGTH = 8192;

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
  return matchingPath(resolveDotSegments(toBytes(text)));
}

const ASCII = /^[^\x80-\uffff]*$/;

/** Text as HTTP carries it: its UTF-8, one character per byte. */
export const toBytes = (text: string): string => (ASCII.test(text) ? text : Buffer.from(text).toString("latin1"));
export const fromBytes = (bytes: string): string =>
  ASCII.test(bytes) ? bytes : Buffer.from(bytes, "latin1").toString();

const LAX_SPELLING = /[\\;]|%2F/;

/**
 * A matching path as a lax backend reads it, if that differs: many take `%2F` or a backslash for a
 * slash, and servlet containers drop `;parameters`, before they resolve dot segments.
 */
export function laxReading(path: string): string | undefined {
  if (!LAX_SPELLING.test(path)) return undefined;
  return matchingPath(
    resolveDotSegments(
      path
        .replace(/\\|%2F/g, "/")
        .replace(/;[^/]*/g, "")
        .replace(/\/{2,}/g, "/"),
    ),
  );
}

/** Whether an absolute, normalised file path is `root` or lies under it. */
export const isWithin = (path: string, root: string): boolean =>
  `${path}/`.startsWith(root.endsWith("/") ? root : `${root}/`);

/** What a CONNECT request is routed by. No request's own path can have a NUL. */
export const connectPath = (port: number | string): string => `/\0${Number(port)}`;
