import { stringify } from "yaml";
import { routeDefinition } from "../src/api/crd.ts";
import { flagsByContainer, valuesFile, valuesPage, valuesSchema } from "./chart-values.ts";
import { dashboards } from "./dashboards.ts";
import { NOTICE } from "./markdown.ts";
import { nginxPage } from "./nginx-page.ts";
import { flagsPage, metricsPage, repliesPage, routePage } from "./reference-pages.ts";

const asYaml = (value: object): string =>
  `# ${NOTICE}\n${stringify(value, { lineWidth: 0, aliasDuplicateObjects: false })}`;

const asJson = (value: object): string => `${JSON.stringify(value, null, 1)}\n`;

/** Every generated file that needs no other program, by its path in the repository. */
export function generatedFiles(): Record<string, string> {
  return {
    "manifests/crd.yaml": asYaml(routeDefinition()),
    "charts/lintel/values.yaml": valuesFile(),
    "charts/lintel/values.schema.json": asJson(valuesSchema),
    "charts/lintel/files/crd.json": asJson(routeDefinition()),
    "charts/lintel/files/flags.json": asJson(flagsByContainer),
    ...Object.fromEntries(
      Object.entries(dashboards()).map(([name, json]) => [`charts/lintel/files/dashboards/${name}.json`, asJson(json)]),
    ),
    "docs/reference/values.md": valuesPage(),
    "docs/reference/flags.md": flagsPage(),
    "docs/reference/metrics.md": metricsPage(),
    "docs/reference/nginx.md": nginxPage(),
    "docs/reference/replies.md": repliesPage(),
    "docs/reference/route.md": routePage(),
  };
}
