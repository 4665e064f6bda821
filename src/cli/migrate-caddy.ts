import { buffer } from "node:stream/consumers";
import { Command } from "commander";
import { declareFlags, type Given, readFlags, UsageError } from "../flags/flag.ts";
import { outputFlags } from "../flags/shared.ts";
import type { Conversion } from "../migrate/caddy/convert.ts";
import { decodeText, readText } from "../sources/directory/text.ts";
import { Unreadable } from "../sources/directory/unreadable.ts";
import { messageOf } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";
import { withoutControls } from "../telemetry/terminal.ts";

export const migrateCaddyCommand: Command = declareFlags(new Command("caddy"), outputFlags)
  .description(
    "Print manifests for a Caddyfile or Caddy's JSON, and name on stderr what is not carried over. Exits with 1 if that closes any path",
  )
  .argument("<file>", "the file, or - for standard input")
  .action(async (file: string, given: Given) => {
    const { output } = readFlags(outputFlags, given);
    const [{ convertCaddy }, { stringify }] = await Promise.all([
      import("../migrate/caddy/convert.ts"),
      import("yaml"),
    ]);
    const conversion = await (file === "-" ? buffer(process.stdin).then(decodeText) : readText(file))
      .then(convertCaddy)
      .catch((error) => {
        if (error instanceof Unreadable) throw new OperatorError(`${file}:${error.line}: ${error.message}`);
        throw (error as NodeJS.ErrnoException).syscall ? new UsageError(messageOf(error)) : error;
      });
    const { manifests, losses } = conversion;
    if (manifests.length === 0) throw new OperatorError(`${file}: it has no site`);
    // kubectl reads YAML 1.1, in which `on` and `no` need their quotes.
    const documents = manifests.map((manifest) =>
      stringify(manifest, { schema: "yaml-1.1", aliasDuplicateObjects: false, lineWidth: 0 }),
    );
    process.stdout.write(output === "json" ? asJson(file, conversion) : documents.join("---\n"));
    if (output === "text")
      for (const { line, message } of losses) console.error(withoutControls(`${file}:${line}: ${message}`));
    process.exitCode = losses.some(({ closes }) => closes) ? 1 : 0;
  });

function asJson(file: string, { manifests, losses }: Conversion): string {
  const diagnostics = losses.map(({ line, message, closes }) => ({
    severity: closes ? "error" : "warning",
    field: "",
    reason: "Unsupported",
    message,
    file,
    line,
  }));
  const verdict = losses.some(({ closes }) => closes) ? "blocked" : losses.length > 0 ? "differs" : "same";
  return `${JSON.stringify({ objects: [{ kind: "File", namespace: "", name: file, diagnostics, verdict }], manifests }, null, 2)}\n`;
}
