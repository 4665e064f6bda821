import { setFlagsFromString } from "node:v8";
import { Command } from "commander";
import { declareFlags, type Given, readFlags } from "../flags/flag.ts";
import { proxyFlags, proxySettings } from "../flags/proxy.ts";
import { socketFlags, socketOf } from "../flags/shared.ts";
import { runUntilStopped } from "./lifetime.ts";

const flags = { ...socketFlags, ...proxyFlags };

export const proxyCommand: Command = declareFlags(new Command("proxy"), flags)
  .description("Run the data plane alone, serving the table that a controller sends over --socket")
  .action(async (given: Given) => {
    const values = readFlags(flags, given);
    const settings = proxySettings(values, socketOf(values));
    // Left to grow, the young generation adds some 50 MiB under load, and the primary gains nothing by it.
    setFlagsFromString("--semi-space-growth-factor=1");
    const { Primary } = await import("../proxy/process/primary.ts");
    await runUntilStopped(new Primary(settings));
  });
