// Runs the feature files of kubernetes-sigs/ingress-controller-conformance against a real API server.
import { cleanUp } from "../support/cleanup.ts";
import { Cluster } from "../support/cluster.ts";
import { ingressClass } from "../support/objects.ts";
import { readScenarios } from "./scenarios.ts";
import { perform } from "./steps.ts";

const scenarios = process.argv[2] ? readScenarios(process.argv[2]) : [];
if (scenarios.length === 0) {
  console.error("usage: npm run conformance -- DIRECTORY, which must hold .feature files");
  process.exit(2);
}

const cluster = await Cluster.start();
let failed = 0;
try {
  await cluster.apply(ingressClass("lintel", true));
  const lintel = await cluster.lintel(["--access-log=off"]);
  for (const { title, steps } of scenarios) {
    const world = { cluster, lintel };
    let current;
    try {
      for (current of steps) await perform(current, world);
      console.log(`ok    ${title}`);
    } catch (error) {
      failed++;
      console.log(`FAIL  ${title}\n      step: ${current.text}\n      ${error.message}`);
    }
    // Scenarios reuse host names, and a host belongs to one namespace at a time.
    if (world.namespace)
      await cluster.call("DELETE", `/apis/networking.k8s.io/v1/namespaces/${world.namespace}/ingresses`);
  }
} finally {
  await cleanUp().finally(() => cluster.stop());
}
console.log(`conformance: ${scenarios.length - failed} passed, ${failed} failed`);
process.exit(failed > 0 ? 1 : 0);
