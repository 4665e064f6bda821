export interface Authority {
  /** Lower case, without the root's trailing dot. */
  host: string;
  port: string | undefined;
}

const AUTHORITY = /^([\w.~-]*|\[[\da-f:.]+\])(?::(\d{0,5}))?$/i;

export function canonicalHost(name: string): string {
  return (name.endsWith(".") ? name.slice(0, -1) : name).toLowerCase();
}

export function parseAuthority(authority: string): Authority | undefined {
  const parts = AUTHORITY.exec(authority);
  return parts ? { host: canonicalHost(parts[1] as string), port: parts[2] || undefined } : undefined;
}
