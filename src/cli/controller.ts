import { Command } from "commander";
import { controllerFlags, controllerSettings } from "../flags/controller.ts";
import { declareFlags, type Given, readFlags } from "../flags/flag.ts";
import { socketFlags, socketOf } from "../flags/shared.ts";
import { runUntilStopped } from "./lifetime.ts";

const flags = { ...socketFlags, ...controllerFlags };

export const controllerCommand: Command = declareFlags(new Command("controller"), flags)
  .description(
    "Run the controller alone, offering its table on --socket. It opens no listener, and takes their flags to check Routes",
  )
  .action(async (given: Given) => {
    const values = readFlags(flags, given);
    const settings = await controllerSettings(values, socketOf(values));
    const { Controller } = await import("../controller/controller.ts");
    await runUntilStopped(new Controller(settings));
  });
