import { ANNOTATIONS, PREFIX } from "../src/translate/nginx/catalog/annotations.ts";
import { CONFIG_KEYS } from "../src/translate/nginx/catalog/config-keys.ts";
import type { Entry } from "../src/translate/nginx/catalog/entry.ts";
import { DIRECTIVES, IDLE_DIRECTIVES } from "../src/translate/nginx/snippet/directives.ts";
import { VARIABLE_NAMES } from "../src/translate/nginx/variables.ts";
import { code, page, table } from "./markdown.ts";

const WORDS = { effective: "Takes effect", tuning: "Nothing to tune", unsupported: "Reported", alias: "Alias" };

function entryTable(entries: Record<string, Entry>): string {
  const rows = Object.entries(entries)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, { support, protects, note }]) => [
      code(name),
      support === "unsupported" && protects ? "Fails closed" : WORDS[support],
      note,
    ]);
  return table(["Name", "In Lintel", "Meaning"], rows);
}

const names = (list: string[]): string => `${list.toSorted().map(code).join(", ")}.`;

export function nginxPage(): string {
  const count = (support: Entry["support"]): number =>
    Object.values(ANNOTATIONS).filter((entry) => entry.support === support).length;
  return page(
    "ingress-nginx's annotations",
    `Of the ${Object.keys(ANNOTATIONS).length - count("alias")} under ${code(PREFIX)}, ${count("effective")} take effect, ${count("tuning")} tune buffers ` +
      `that Lintel does not have, and ${count("unsupported")} are not supported. [The guide](../ingress-nginx.md) says how to move.`,
    "## Annotations",
    entryTable(ANNOTATIONS),
    "## ConfigMap keys",
    "Any other key is reported in an Event on the ConfigMap.",
    entryTable(CONFIG_KEYS),
    "## Snippet directives",
    `Translated: ${names(["if", "location", ...Object.keys(DIRECTIVES)])}`,
    `Accepted, with nothing to tune: ${names(IDLE_DIRECTIVES)}`,
    "## Variables",
    `Besides ${code("$1")} to ${code("$9")}, named groups, and those that the same Ingress declares with ${code("set")}: ${names(VARIABLE_NAMES.map((name) => `$${name}`))}`,
  );
}
