import { Command } from "commander";
import { GRAMMAR, parseTarget } from "../dev/target.ts";
import { UsageError } from "../flags/flag.ts";
import { runUntilStopped } from "./lifetime.ts";

export const devCommand: Command = new Command("dev")
  .description(
    "Run a proxy for development, with no manifests. The first target whose pattern is found in the path wins",
  )
  .option("-p, --port <port>", "the port, or host:port; loopback unless a host is given", "8080")
  .argument("<target...>", GRAMMAR)
  .addHelpText(
    "after",
    "\nExample:\n  lintel dev -p 5555 'api at http://localhost:9000 if ^/api' 'run npm start in web on 3000'",
  )
  .action(async (texts: string[], { port }: { port: string }) => {
    if (!/^(?:.*:)?\d{1,5}$/.test(port) || Number(port.split(":").at(-1)) > 65535)
      throw new UsageError("--port must be a port, or host:port");
    const targets = texts.map(parseTarget);
    const { DevProxy } = await import("../dev/dev-proxy.ts");
    await runUntilStopped(new DevProxy(port, targets));
  });
