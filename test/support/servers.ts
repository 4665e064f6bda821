import { spawn } from "node:child_process";
import { until } from "./waiting.ts";

export { freePort } from "../../src/network/free-port.ts";

/** Starts another project's server and waits for `isUp`. One that is missing or exits fails with its output. */
export async function startServer(program, args, isUp, options = {}) {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const server = { child, output: "", stop: () => child.kill("SIGKILL") && exited };
  const exited = new Promise((resolve) => child.on("error", resolve).on("exit", resolve));
  const keep = (chunk) => {
    server.output = (server.output + chunk).slice(-200_000);
  };
  child.stdout.on("data", keep);
  child.stderr.on("data", keep);
  const problem = await Promise.race([
    until(
      program,
      async () => child.exitCode !== null || child.pid === undefined || (await isUp(server)),
      120_000,
    ).then(() => (child.exitCode === null && child.pid !== undefined ? undefined : "it exited"), String),
    exited.then((cause) => `it ended: ${cause}`),
  ]);
  if (problem === undefined) return server;
  await server.stop();
  throw new Error(`${program} did not start: ${problem}\n${server.output.slice(-4000)}`);
}
