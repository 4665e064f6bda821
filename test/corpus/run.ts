// Checks `lintel validate` against a real API server on public manifests: an error that the server does not share is false.
// Then counts the verdicts of `lintel migrate nginx`.

import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseAllDocuments } from "yaml";
import { asJson, examine } from "../../src/cli/findings.ts";
import { survey } from "../../src/cli/nginx-survey.ts";
import { readPaths } from "../../src/cli/read-paths.ts";
import { controllerFlags, controllerSettings } from "../../src/flags/controller.ts";
import { readFlags } from "../../src/flags/flag.ts";
import { translateFlags, translateOptions } from "../../src/flags/translate.ts";
import { verdictOf } from "../../src/translate/nginx/verdict.ts";
import { Cluster } from "../support/cluster.ts";
import { inTurn, tally } from "../support/waiting.ts";

const files = process.argv[2] ? globSync(join(process.argv[2], "**/*.{yaml,yml,json}")).sort() : [];
if (files.length === 0) {
  console.error("usage: npm run corpus -- DIRECTORY, which must hold manifests");
  process.exit(2);
}

const cluster = await Cluster.start({ install: false });

async function problemsIn(file) {
  const options = { ...translateOptions(readFlags(translateFlags, {}), "."), everyClass: true };
  const verdicts = JSON.parse(asJson(examine(await readPaths([file]), options))).objects;
  const manifests = parseAllDocuments(readFileSync(file, "utf8"), { merge: true }).flatMap(
    (document) => document.toJS() ?? [],
  );
  if (verdicts.length !== manifests.length) return [`${verdicts.length} objects were read, not ${manifests.length}`];
  const problems = [];
  for (const [index, { diagnostics }] of verdicts.entries()) {
    const { namespace: _, ...metadata } = manifests[index].metadata;
    const path = "/apis/networking.k8s.io/v1/namespaces/default/ingresses?dryRun=All&fieldValidation=Strict";
    const { status, json } = await cluster.call("POST", path, {
      ...manifests[index],
      metadata: { ...metadata, resourceVersion: undefined },
    });
    const errors = diagnostics.filter(({ severity }) => severity === "error");
    if (status === 201) problems.push(...errors.map(({ field, message }) => `false error: ${field}: ${message}`));
    else if (!diagnostics.some(({ reason }) => ["InvalidValue", "UnknownField"].includes(reason)))
      problems.push(`unreported: ${json.message}`);
  }
  return problems;
}

let failed = 0;
try {
  for (const file of files) {
    const problems = await problemsIn(file);
    for (const problem of problems) console.log(`FAIL  ${file}: ${problem}`);
    failed += Number(problems.length > 0);
  }
} finally {
  await cluster.stop();
}
console.log(`corpus: ${files.length - failed} passed, ${failed} failed`);

// Each file alone, since they share names and hosts.
const settings = await controllerSettings(readFlags(controllerFlags, {}), "");
const findings = (await inTurn(files.length, (index) => survey([files[index]], settings))).flat();
const counts = tally(findings.map(({ diagnostics }) => verdictOf(diagnostics)));
const share = (counts.same ?? 0) / findings.length;
console.log(`migrate nginx: ${JSON.stringify(counts)}, ${(100 * share).toFixed(1)}% the same`);
process.exit(failed > 0 || share < 0.9 ? 1 : 0);
