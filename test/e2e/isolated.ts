// Builds the test servers, then runs a command in a network namespace of its own, which has no route out.

import { spawnSync } from "node:child_process";
import { E2E_TOOLS, goTool } from "../support/go-tools.ts";
import { installQuicPackage } from "../support/quic-package.ts";

for (const name of E2E_TOOLS) goTool(name);
installQuicPackage();

// On the loopback device, every address of the range is local.
const setUp = 'ip link set lo up && ip addr add 10.244.0.1/24 dev lo && exec "$@"';
const env = { ...process.env, TEST_POD_ADDRESS: "10.244.0.1", PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const { status, error } = spawnSync("unshare", ["-rn", "sh", "-c", setUp, "sh", ...process.argv.slice(2)], {
  env,
  stdio: "inherit",
});
if (error) console.error(`These tests need Linux, with unshare and ip: ${error.message}`);
process.exitCode = status ?? 1;
