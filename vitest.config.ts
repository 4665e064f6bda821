import { defineConfig } from "vitest/config";

const project = (name, options) => ({
  test: { name, include: [`test/${name}/**/*.test.ts`], setupFiles: "test/support/setup.ts", ...options },
});
const patient = (seconds) => ({
  testTimeout: seconds * 1000,
  hookTimeout: seconds * 1000,
  expect: { poll: { timeout: 15_000, interval: 25 } },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      project("unit", patient(60)),
      project("loopback", patient(60)),
      // The fallback engine must behave alike wherever HTTP/1 itself is under test.
      project("node-engine", {
        ...patient(60),
        include: ["test/loopback/{behaviour,connect,http1,upgrades,refusals,retries,limits,processes,churn}.test.ts"],
        env: { LINTEL_ENGINE: "node" },
      }),
      project("e2e", patient(240)),
      project("install", patient(600)),
    ],
  },
});
