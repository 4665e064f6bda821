import { Command } from "commander";
import { controllerFlags, controllerSettings } from "../flags/controller.ts";
import { declareFlags, type Given, readFlags } from "../flags/flag.ts";
import { outputFlags } from "../flags/shared.ts";
import { printAndExit } from "./output.ts";

const {
  kubeconfig,
  watchNamespace,
  selector,
  nginxClass,
  nginxConfigmap,
  nginxTcpServices,
  nginxDefaultBackend,
  allowExternalName,
} = controllerFlags;
const flags = {
  ...outputFlags,
  nginxClass: { ...nginxClass, help: "judge only the Ingresses of this class, and those without one; by default all" },
  ...{ nginxConfigmap, nginxTcpServices, nginxDefaultBackend, allowExternalName, kubeconfig, watchNamespace, selector },
};

export const migrateNginxCommand: Command = declareFlags(new Command("nginx"), flags)
  .description(
    "Say for each Ingress what would change on leaving ingress-nginx. Changes nothing. Exits with 1 if any is blocked",
  )
  .argument("[path...]", "files, directories, or - for standard input; by default the cluster")
  .action(async (paths: string[], given: Given) => {
    const { output } = readFlags(flags, given);
    const settings = await controllerSettings(readFlags(controllerFlags, given), "");
    const { survey, asText, asJson, isBlocked } = await import("./nginx-survey.ts");
    const findings = await survey(paths, settings);
    printAndExit(output === "json" ? asJson(findings) : asText(findings), findings.some(isBlocked) ? 1 : 0);
  });
