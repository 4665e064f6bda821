import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseAllDocuments } from "yaml";
import { deadEndpoint, echo } from "./backends.ts";
import { ROOT } from "./lintel.ts";

export const EXAMPLES = join(ROOT, "examples/routes");

/** Serves an example as it stands, but for the ports of its two backends. Gives a way to ask its host. */
export async function serveExample(lintel, name, app = undefined, next = undefined) {
  const ports = { 18080: (app ?? (await echo("app"))).port, 18081: (next ?? (await deadEndpoint())).port };
  const text = ["app", name].map((file) => readFileSync(join(EXAMPLES, `${file}.yaml`), "utf8")).join("---\n");
  const documents = parseAllDocuments(text.replace(/1808[01]/g, (port) => ports[port])).map((document) =>
    document.toJS(),
  );
  await lintel.apply(documents.flatMap((document) => document.items ?? document));
  return (path, { scheme = "http", ...options } = {}) =>
    lintel.request(`${scheme}://${name}.localhost${path}`, options);
}
