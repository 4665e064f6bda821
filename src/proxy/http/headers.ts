/** Names and values in turn, with the sender's case and order. Each character is one byte. */
export type HeaderList = string[];

/** Every function here takes `name` in lower case. The length rules out nearly every other name without making a string. */
export function isNamed(written: string, name: string): boolean {
  return written.length === name.length && (written === name || written.toLowerCase() === name);
}

export function firstHeader(headers: HeaderList, name: string): string | undefined {
  for (let index = 0; index < headers.length; index += 2) {
    if (isNamed(headers[index] as string, name)) return headers[index + 1];
  }
  return undefined;
}

export function headerValues(headers: HeaderList, name: string): string[] {
  const values: string[] = [];
  for (let index = 0; index < headers.length; index += 2) {
    if (isNamed(headers[index] as string, name)) values.push(headers[index + 1] as string);
  }
  return values;
}

/** All the values of a header as one (RFC 9110 §5.3). */
export function joinedHeader(headers: HeaderList, name: string): string | undefined {
  let joined: string | undefined;
  for (let index = 0; index < headers.length; index += 2) {
    if (isNamed(headers[index] as string, name))
      joined = joined === undefined ? headers[index + 1] : `${joined}, ${headers[index + 1]}`;
  }
  return joined;
}

/** The headers whose lower-case name `drop` does not pick. */
export function dropHeaders(headers: HeaderList, drop: (name: string) => boolean): HeaderList {
  const kept: HeaderList = [];
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index] as string;
    if (!drop(name.toLowerCase())) kept.push(name, headers[index + 1] as string);
  }
  return kept;
}

export function withoutHeader(headers: HeaderList, name: string): HeaderList {
  return dropHeaders(headers, (candidate) => candidate === name);
}

/** Picks these names, with underscores too: CGI and WSGI read X_User as X-User. */
export function anySpellingOf(names: string[]): (name: string) => boolean {
  const plain = (name: string): string => name.toLowerCase().replaceAll("_", "-");
  const set = new Set(names.map(plain));
  return (name) => set.has(name.includes("_") ? plain(name) : name);
}

/** Makes any bytes a header's value, in which nothing can end the line. */
export function headerSafe(bytes: string): string {
  return bytes
    .replace(/[^\t\x20-\x7e\x80-\xff]/g, (control) => encodeURIComponent(control.toWellFormed()))
    .replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
}

export function headerPairs(headers: HeaderList): [name: string, value: string][] {
  return Array.from({ length: headers.length / 2 }, (_, pair) => [
    headers[2 * pair] as string,
    headers[2 * pair + 1] as string,
  ]);
}

/** The lower-case members of a comma-separated list. */
export function tokensOf(value: string): string[] {
  return value.split(",").map((token) => token.trim().toLowerCase());
}

export function cookieValue(headers: HeaderList, name: string): string | undefined {
  for (const cookie of headerValues(headers, "cookie").join(";").split(";")) {
    const equals = cookie.indexOf("=");
    if (equals !== -1 && cookie.slice(0, equals).trim() === name) return cookie.slice(equals + 1).trim();
  }
  return undefined;
}
