import { Command } from "commander";
import { declareFlags, type Given, readFlags } from "../flags/flag.ts";
import { outputFlags } from "../flags/shared.ts";
import { translateFlags, translateOptions } from "../flags/translate.ts";
import { loadPlugins } from "../plugins/load.ts";

const flags = { ...outputFlags, ...translateFlags };

export const validateCommand: Command = declareFlags(new Command("validate"), flags)
  .description("Check manifests offline, of every class unless one is given. Exits with 1 if there are errors")
  .argument("<path...>", "files, directories, or - for standard input")
  .action(async (paths: string[], given: Given) => {
    const values = readFlags(flags, given);
    const [{ readPaths }, { examine, asJson, asText, hasErrors }] = await Promise.all([
      import("./read-paths.ts"),
      import("./findings.ts"),
    ]);
    const options = {
      ...translateOptions(values, "."),
      plugins: await loadPlugins(values.plugin),
      everyClass: values.ingressClass.length + values.nginxClass.length === 0,
    };
    const findings = examine(await readPaths(paths), options);
    console.log(values.output === "json" ? asJson(findings) : asText(findings));
    process.exitCode = hasErrors(findings) ? 1 : 0;
  });
