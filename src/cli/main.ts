import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { UsageError } from "../flags/flag.ts";
import { OperatorError } from "../telemetry/operator-error.ts";
import { exitOnCrash, flushAndExit } from "../telemetry/stdout.ts";
import { controllerCommand } from "./controller.ts";
import { devCommand } from "./dev.ts";
import { explainCommand } from "./explain.ts";
import { migrateCaddyCommand } from "./migrate-caddy.ts";
import { migrateNginxCommand } from "./migrate-nginx.ts";
import { proxyCommand } from "./proxy.ts";
import { runCommand } from "./run.ts";
import { validateCommand } from "./validate.ts";

const { version, description } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")) as {
  version: string;
  description: string;
};

const program = new Command("lintel").description(description).version(version).exitOverride();
const migrateCommand = new Command("migrate").description("Help with a move from another proxy");
for (const command of [migrateNginxCommand, migrateCaddyCommand]) migrateCommand.addCommand(command.exitOverride());
for (const command of [
  runCommand,
  controllerCommand,
  proxyCommand,
  validateCommand,
  explainCommand,
  migrateCommand,
  devCommand,
])
  program.addCommand(command.exitOverride());

exitOnCrash();
try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : 2);
  if (!(error instanceof UsageError || error instanceof OperatorError)) throw error;
  console.error(`lintel: ${error.message}`);
  await flushAndExit(error instanceof UsageError ? 2 : 1);
}
