import { defer } from "./cleanup.ts";
import { scratchDirectory } from "./lintel.ts";
import { startServer } from "./servers.ts";

export const redisUrl = (port) => `redis://:hunter2@127.0.0.1:${port}`;

export async function startRedis(port) {
  const args = [
    "--bind",
    "127.0.0.1",
    "--port",
    port,
    "--requirepass",
    "hunter2",
    "--save",
    "",
    "--dir",
    scratchDirectory(),
  ];
  const redis = await startServer("redis-server", args, ({ output }) => output.includes("Ready to accept"));
  defer(redis.stop);
  return redis;
}
