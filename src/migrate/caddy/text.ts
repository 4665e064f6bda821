import { type HeaderChanges, refuse } from "./model.ts";

const PLACEHOLDERS: Record<string, string> = {
  host: "host",
  hostport: "header.Host",
  method: "method",
  scheme: "scheme",
  path: "path",
  "uri.path": "path",
  query: "query",
  "uri.query": "query",
  remote_host: "client_ip",
  "remote.host": "client_ip",
  client_ip: "client_ip",
  "http.vars.client_ip": "client_ip",
  uuid: "request_id",
};

/** Caddy's placeholders as a Route's. Throws `Untranslatable` for one that has no twin. */
export function routeText(text: string): string {
  return text.replace(/\\([{}])|\{([\w.$?-]+)\}/g, (whole, brace?: string, written = "") => {
    const name = written.replace(/^http\.request\./, "");
    if (brace) return brace;
    if (/^(?:header|env)\.[\w-]+$/.test(name)) return `{${name}}`;
    return Object.hasOwn(PLACEHOLDERS, name)
      ? `{${PLACEHOLDERS[name]}}`
      : refuse(`the placeholder ${whole} is not supported`);
  });
}

export const WHOLE_URI = /\{(?:http\.request\.)?uri\}$/;

const valuesOf = (pairs: [string, string][]): Record<string, string> | undefined =>
  pairs.length > 0 ? Object.fromEntries(pairs.map(([name, value]) => [name, routeText(value)])) : undefined;

/** The filters for changes to one side's headers. */
export function headerFilters(side: "request" | "response", { set, add, remove, defaults }: HeaderChanges): object[] {
  if (remove.some((name) => name.includes("*"))) refuse("removing headers by a wildcard is not supported");
  const isHost = ([name]: [string, string]): boolean => side === "request" && name.toLowerCase() === "host";
  const edit = {
    remove: remove.length > 0 ? remove : undefined,
    set: valuesOf(set.filter((pair) => !isHost(pair))),
    add: valuesOf(add),
  };
  const host = set.find(isHost)?.[1];
  const isKept = host === undefined || /^\{(?:http\.request\.)?hostport\}$/.test(host);
  return [
    ...(isKept ? [] : [{ rewrite: { host: routeText(host) } }]),
    ...(Object.values(edit).some(Boolean) ? [{ [`${side}Headers`]: edit }] : []),
    ...defaults.map((pair) => ({
      when: { responseHeaders: [{ name: pair[0], negate: true }] },
      responseHeaders: { set: valuesOf([pair]) },
    })),
  ];
}
