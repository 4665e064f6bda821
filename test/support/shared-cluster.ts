import { test } from "vitest";
import { cleanUp } from "./cleanup.ts";
import { Cluster } from "./cluster.ts";

/** A `test` whose `cluster` is started once per file, and is empty again for each test. */
export function testWithCluster(options = {}) {
  return test.extend({
    shared: [
      async ({}, use) => {
        const cluster = await Cluster.start(options);
        await use(cluster);
        await cluster.stop();
      },
      { scope: "file" },
    ],
    cluster: async ({ shared }, use) => {
      await use(shared);
      await shared.clear();
      await cleanUp();
    },
  });
}
