import type { Line } from "./caddyfile-syntax.ts";
import { type Matcher, refuse } from "./model.ts";

const PRIVATE_RANGES = ["192.168.0.0/16", "172.16.0.0/12", "10.0.0.0/8", "127.0.0.1/8", "fd00::/8", "::1"];

/** Values of one name are alternatives. */
function addValue(fields: NonNullable<Matcher["headers"]>, name: string, values: string[]): typeof fields {
  return [
    ...fields.filter((field) => field.name !== name),
    { name, values: [...(fields.find((field) => field.name === name)?.values ?? []), ...values] },
  ];
}

/** What follows `@name` or `not`: one matcher on the same line, or several in a block. Throws `Untranslatable`. */
export function namedMatcher({ line, words: [, ...inline], block }: Line): Matcher {
  const matcher: Matcher = {};
  for (const entry of inline.length > 0 ? [{ line, words: inline, block }] : block) {
    const [kind, ...args] = entry.words;
    const [name = "", ...values] = args;
    if (kind !== "not" && args.length === 0) refuse(`the matcher ${kind} on line ${entry.line} needs an argument`);
    if (kind === "path") matcher.paths = [[...(matcher.paths?.[0] ?? []), ...args]];
    else if (kind === "path_regexp") matcher.expressions = [...(matcher.expressions ?? []), args.at(-1) as string];
    else if (kind === "method") matcher.methods = [...(matcher.methods ?? []), ...args];
    else if (kind === "header" && name.startsWith("!"))
      matcher.not = [...(matcher.not ?? []), { headers: [{ name: name.slice(1), values: ["*"] }] }];
    else if (kind === "header") matcher.headers = addValue(matcher.headers ?? [], name, values);
    else if (kind === "query")
      for (const [key = "", ...value] of args.map((pair) => pair.split("=")))
        matcher.query = addValue(matcher.query ?? [], key, [value.join("=")]);
    else if (kind === "remote_ip" || kind === "client_ip")
      matcher.clients = [
        ...(matcher.clients ?? []),
        ...args.flatMap((range) => (range === "private_ranges" ? PRIVATE_RANGES : range)),
      ];
    else if (kind === "not") matcher.not = [...(matcher.not ?? []), namedMatcher(entry)];
    else refuse(`the matcher ${kind} on line ${entry.line} is not supported`);
  }
  return matcher;
}
