import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { AstBuilder, compile, GherkinClassicTokenMatcher, Parser } from "@cucumber/gherkin";
import { IdGenerator } from "@cucumber/messages";

/** Every scenario with its background's steps. An outline runs once per example, or once if it has none. */
export function readScenarios(directory) {
  const nextId = IdGenerator.incrementing();
  const parser = new Parser(new AstBuilder(nextId), new GherkinClassicTokenMatcher());
  return readdirSync(directory)
    .filter((file) => file.endsWith(".feature"))
    .flatMap((file) => compile(parser.parse(readFileSync(join(directory, file), "utf8")), file, nextId))
    .map(({ uri, name, steps }) => ({
      title: `${uri}: ${steps.find(({ type }) => type === "Action")?.text ?? name}`,
      steps,
    }));
}
