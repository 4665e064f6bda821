import { Command } from "commander";
import { controllerFlags, controllerSettings } from "../flags/controller.ts";
import { declareFlags, type Given, optional, readFlags, UsageError } from "../flags/flag.ts";
import { text } from "../flags/parsers.ts";
import { outputFlags } from "../flags/shared.ts";
import { translateFlags } from "../flags/translate.ts";
import type { Explanation } from "../proxy/router/explain.ts";
import { withoutControls } from "../telemetry/terminal.ts";
import { printAndExit } from "./output.ts";

const { dir, kubeconfig, watchNamespace, selector, namespace, leaseName, dnsServer } = controllerFlags;

const flags = {
  client: optional("address", text, "the client's address; by default 192.0.2.1"),
  via: optional("listener", text, "the listener that the request arrives on; by default http or https"),
  ...outputFlags,
  ...{ dir, kubeconfig, watchNamespace, selector, namespace, leaseName, dnsServer },
  ...translateFlags,
};

export const explainCommand: Command = declareFlags(
  new Command("explain")
    .option("-X, --request <method>", "the request's method", "GET")
    .option("-H, --header <header>", 'a header, as "Name: value" (repeats)', (line, earlier: string[] = []) => [
      ...earlier,
      line,
    ]),
  flags,
)
  .description(
    "Show which rule takes a request and why, from --dir or a cluster. Sends no request. Exits with 1 if no rule does",
  )
  .argument("<url>")
  .action(
    async (
      url: string,
      { request: method, header: headers = [], ...given }: Given & { request: string; header?: string[] },
    ) => {
      const { client, via, output } = readFlags(flags, given);
      const [{ parseProbe }, { explain }, { translateOnce }] = await Promise.all([
        import("../proxy/router/probe.ts"),
        import("../proxy/router/explain.ts"),
        import("../controller/translate-once.ts"),
      ]);
      const probe = parseProbe({ url, method, headers, client, listener: via });
      if (typeof probe === "string") throw new UsageError(probe);
      const settings = await controllerSettings(readFlags(controllerFlags, given), "");
      const { table } = await translateOnce(settings);
      const explanation = explain({ table, plugins: settings.translate.plugins }, probe, () => false);
      const report = output === "json" ? JSON.stringify(explanation, null, 2) : asText(explanation);
      printAndExit(report, explanation.winner ? 0 : 1);
    },
  );

function asText({ outcome, winner, losers }: Explanation): string {
  const lines = [`Outcome:  ${outcome}`];
  if (winner)
    lines.push(
      `Rule:     ${winner.rule}`,
      `Match:    ${winner.match}`,
      `Filters:  ${winner.filters.join(", ") || "none"}`,
    );
  for (const { backend, weight, protocol, filters, endpoints } of winner?.backends ?? []) {
    lines.push(`Backend:  ${[backend, protocol, `weight ${weight}`, ...filters].join(", ")}`);
    lines.push(
      ...(endpoints.length > 0 ? endpoints.map(({ address, state }) => `${address} ${state}`) : ["no endpoints"]).map(
        (line) => `            ${line}`,
      ),
    );
  }
  if (losers.length > 0)
    lines.push(
      "",
      "Other rules:",
      ...losers.map(({ rule, host, match, why }) => `  ${rule} (${host}, ${match}): ${why}`),
    );
  return lines.map(withoutControls).join("\n");
}
