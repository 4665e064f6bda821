import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { controllerFlags, controllerSettings } from "../flags/controller.ts";
import { argumentsFor, declareFlags, type Given, readFlags } from "../flags/flag.ts";
import { proxyFlags, proxySettings } from "../flags/proxy.ts";
import { createLogger } from "../telemetry/log.ts";
import { flushAndExit } from "../telemetry/stdout.ts";
import { runUntilStopped } from "./lifetime.ts";
import { Supervised } from "./supervised.ts";

const flags = { ...controllerFlags, ...proxyFlags };

/** With a directory there is no Service in front, and the machine may be a laptop on a shared network. */
const DIRECTORY_DEFAULTS = {
  LINTEL_BIND_HOST: "127.0.0.1",
  LINTEL_SHUTDOWN_DELAY: "0",
  LINTEL_ALLOW_LOCAL_BACKENDS: "true",
};

export const runCommand: Command = declareFlags(new Command("run"), flags)
  .description("Run the controller and the data plane, restarting either if it dies")
  .action(async (given: Given) => {
    const values = readFlags(flags, given);
    // A wrong call is refused once, here, and not by each child.
    await controllerSettings(values, "");
    proxySettings(values, "");

    const directory = mkdtempSync(join(tmpdir(), "lintel-"));
    process.on("exit", () => rmSync(directory, { recursive: true, force: true }));
    const inherited = Object.fromEntries(
      Object.entries(process.env).filter(([name, value]) => value || !name.startsWith("LINTEL_")),
    );
    const environment = { ...(values.dir === undefined ? {} : DIRECTORY_DEFAULTS), ...inherited };
    const socket = `--socket=${join(directory, "table.sock")}`;
    const log = createLogger("supervisor", values.logLevel);
    const controller = new Supervised(
      "controller",
      [socket, ...argumentsFor(controllerFlags, given)],
      environment,
      log,
    );
    const proxy = new Supervised("proxy", [socket, ...argumentsFor(proxyFlags, given)], environment, log);

    // The data plane drains first, so that it follows endpoint changes to its end.
    const stop = (): Promise<void> => proxy.stop().then(() => controller.stop());
    void Promise.race([controller.failed, proxy.failed]).then((code) => stop().then(() => flushAndExit(code)));
    await runUntilStopped({ start: async () => {}, stop });
  });
