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
      project("e2e", patient(240)),
      project("install", patient(600)),
    ],
  },
});
