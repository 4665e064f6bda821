import { isIP } from "node:net";
import type { Redis } from "ioredis";
import { parseRedisUrl } from "../../table/session-keys.ts";
import type { Outbound } from "../outbound.ts";

const MAX_SESSION_SIZE = 16 * 1024;
/** A generous bound on what Redis puts round a string. */
const FRAMING = 16;
const TIMEOUT = 2_000;
const IDLE_TIMEOUT = 60_000;

/** By URL, so that a table change keeps them. One that closes is forgotten, and the next request opens another. */
const connections = new Map<string, Promise<Connection>>();

interface Connection {
  redis: Redis;
  /** The bytes that it may still send. A tenant chooses the server, which could otherwise fill the worker. */
  allowance: number;
}

async function open(url: string, outbound: Outbound): Promise<Connection> {
  const { host, secure, ...rest } = parseRedisUrl(url);
  const [{ Redis }, address] = await Promise.all([import("ioredis"), outbound.resolve(host)]);
  const tls = secure ? { host: address, servername: isIP(host) ? undefined : host } : undefined;
  const limits = {
    connectTimeout: TIMEOUT,
    commandTimeout: TIMEOUT,
    socketTimeout: TIMEOUT,
    retryStrategy: () => null,
  };
  const redis = new Redis({ ...rest, ...limits, host: address, tls, lazyConnect: true, enableReadyCheck: false });
  const connection = { redis, allowance: 4 * MAX_SESSION_SIZE };
  redis.on("error", () => {}).on("end", () => connections.delete(url));
  redis.on("connect", () =>
    redis.stream
      .unref()
      .setTimeout(IDLE_TIMEOUT, () => redis.disconnect())
      .on("data", (chunk: Buffer) => {
        connection.allowance -= chunk.length;
        if (connection.allowance < 0) redis.stream.destroy();
      }),
  );
  await redis.connect();
  return connection;
}

/** A session's text, which is empty if there is none. Throws if the store cannot be asked. */
export async function readSession(url: string, key: string, outbound: Outbound): Promise<string> {
  const opening = connections.get(url) ?? open(url, outbound);
  connections.set(url, opening);
  const connection = await opening.catch((error) => {
    if (connections.get(url) === opening) connections.delete(url);
    throw error;
  });
  connection.allowance += 2 * MAX_SESSION_SIZE;
  const text = await connection.redis.getrange(key, 0, MAX_SESSION_SIZE - 1);
  connection.allowance -= 2 * MAX_SESSION_SIZE - Buffer.byteLength(text) - FRAMING;
  return text;
}
