import { describe } from "../api/diagnostic.ts";
import { identityOf, keyOf } from "../api/objects.ts";
import type { ControllerSettings } from "../controller/settings.ts";
import { UsageError } from "../flags/flag.ts";
import { withoutControls } from "../telemetry/terminal.ts";
import { verdictOf, verdictOn } from "../translate/nginx/verdict.ts";
import type { TranslateOptions } from "../translate/options.ts";
import { examine, type Finding, jsonOf } from "./findings.ts";
import { readPaths } from "./read-paths.ts";

/** Translates as an nginx class would, and keeps what concerns the Ingresses and the operator's ConfigMaps. */
export async function survey(paths: string[], settings: ControllerSettings): Promise<Finding[]> {
  const { nginx } = settings.translate;
  const translate: TranslateOptions = {
    ...settings.translate,
    classes: [],
    classless: true,
    authorIsOperator: true,
    allowLocalBackends: paths.length > 0,
    acme: undefined,
    nginx: { ...nginx, takesClassless: true, takesAll: nginx.classes.length === 0 },
  };
  const findings =
    paths.length > 0
      ? examine(await readPaths(paths), translate)
      : await inCluster({ ...settings, directory: undefined, translate });
  const named = [nginx.configMap, nginx.tcpServices].flatMap((identity) => (identity ? keyOf(identity) : []));
  const missing = named.find((key) => !findings.some(({ identity }) => identity && keyOf(identity) === key));
  if (missing) throw new UsageError(`${missing.replace("/", " ")} is not found`);
  return findings.filter(({ identity }) => !identity || identity.kind === "Ingress" || named.includes(keyOf(identity)));
}

async function inCluster(settings: ControllerSettings): Promise<Finding[]> {
  const { reports } = await (await import("../controller/translate-once.ts")).translateOnce(settings);
  return [...reports]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([, { object, diagnostics }]) => ({ identity: identityOf(object), diagnostics }));
}

export const isBlocked = ({ diagnostics }: Finding): boolean => verdictOf(diagnostics) === "blocked";

export function asText(findings: Finding[]): string {
  const lines = findings.flatMap(({ identity, place, diagnostics }) => [
    [
      verdictOf(diagnostics).padEnd(8),
      identity && `${identity.kind} ${identity.namespace}/${identity.name}`,
      place && `(${place.file})`,
    ]
      .filter(Boolean)
      .join(" "),
    ...diagnostics.map((diagnostic) => {
      const label = { same: "note", differs: "differs", blocked: "blocks" }[verdictOn(diagnostic)];
      return `  ${label}: ${place ? `line ${place.lineOf(diagnostic.path)}, ` : ""}${describe(diagnostic)}`;
    }),
  ]);
  const verdicts = findings
    .filter(({ identity }) => identity?.kind === "Ingress")
    .map(({ diagnostics }) => verdictOf(diagnostics));
  const counts = (["same", "differs", "blocked"] as const).map(
    (verdict) => `${verdicts.filter((other) => other === verdict).length} ${verdict}`,
  );
  return [
    ...lines.map(withoutControls),
    "",
    `${verdicts.length} ${verdicts.length === 1 ? "Ingress" : "Ingresses"}: ${counts.join(", ")}`,
  ].join("\n");
}

export const asJson = (findings: Finding[]): string =>
  JSON.stringify(
    { objects: findings.map((finding) => ({ ...jsonOf(finding), verdict: verdictOf(finding.diagnostics) })) },
    null,
    2,
  );
