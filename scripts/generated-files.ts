import { stringify } from "yaml";
import { routeDefinition } from "../src/api/crd.ts";
import { NOTICE } from "./markdown.ts";
import { flagsPage, metricsPage, repliesPage, routePage } from "./reference-pages.ts";

const asYaml = (value: object): string =>
  `# ${NOTICE}\n${stringify(value, { lineWidth: 0, aliasDuplicateObjects: false })}`;

/** Every generated file, by its path in the repository. */
export function generatedFiles(): Record<string, string> {
  return {
    "manifests/crd.yaml": asYaml(routeDefinition()),
    "docs/reference/flags.md": flagsPage(),
    "docs/reference/metrics.md": metricsPage(),
    "docs/reference/replies.md": repliesPage(),
    "docs/reference/route.md": routePage(),
  };
}
