import { test } from "vitest";
import { DirectoryLintel } from "./lintel.ts";

/** A `test` whose `lintel` is started once per file, and is empty again for each test. */
export function testWithLintel(...flags) {
  return test.extend({
    shared: [
      async ({}, use) => {
        const lintel = new DirectoryLintel(flags);
        try {
          await use(await lintel.ready());
        } finally {
          await lintel.stop();
        }
      },
      { scope: "file" },
    ],
    lintel: async ({ shared }, use) => {
      shared.logs.length = 0;
      await use(shared);
      shared.checkSound();
      await shared.replace();
    },
  });
}
