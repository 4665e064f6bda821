import { Redis } from "ioredis";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import type { Rate, Verdict } from "./counters.ts";
import { verdictOf } from "./rates.ts";

// `advance` of rates.ts, on Redis's own clock. Fractions go back as text, which Redis does not round.
const ADVANCE = `
local algorithm, requests, period, burst = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local time = redis.call("TIME")
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local state = redis.call("HMGET", KEYS[1], "since", "used", "previous")
local since, used, previous = tonumber(state[1]) or now, tonumber(state[2]) or 0, tonumber(state[3]) or 0
local elapsed, carried, room, life = math.max(now - since, 0), 0, requests, 2 * period
if algorithm == "TokenBucket" then
  since, used, room, life = now, math.max(used - elapsed * requests / period, 0), burst, math.ceil(burst * period / requests)
elseif algorithm == "SlidingWindow" and elapsed >= period and elapsed < 2 * period then
  since, previous, used = since + period, used, 0
elseif elapsed >= period then
  since, previous, used = now, 0, 0
end
if algorithm == "SlidingWindow" then carried = previous * (1 - (now - since) / period) end
local allowed = carried + used + 1 <= room and 1 or 0
used = used + allowed
redis.call("HSET", KEYS[1], "since", since, "used", used, "previous", previous)
redis.call("PEXPIRE", KEYS[1], math.min(life, 1e12))
return { allowed, now, since, tostring(used), previous }`;

const COMMAND_TIMEOUT = 250;
const RECHECK_INTERVAL = 500;

/** Counts across replicas. While Redis is away, `take` gives undefined at once. */
export class RedisRates {
  up = false;
  readonly #redis: Redis & { advance?(key: string, ...rate: (string | number)[]): Promise<(string | number)[]> };
  readonly #log: Logger;
  #complained = false;

  constructor(url: string, log: Logger) {
    this.#log = log;
    this.#redis = new Redis(url, {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      commandTimeout: COMMAND_TIMEOUT,
      socketTimeout: 5_000,
      retryStrategy: () => RECHECK_INTERVAL,
      scripts: { advance: { numberOfKeys: 1, lua: ADVANCE } },
    });
    this.#redis.on("error", (error) => this.#markDown(error)).on("ready", () => this.#probe());
    setInterval(() => this.#redis.status === "ready" && this.#probe(), RECHECK_INTERVAL).unref();
  }

  async take(key: string, rate: Rate): Promise<Verdict | undefined> {
    return this.up ? this.#advance(key, rate).catch((error) => this.#markDown(error)) : undefined;
  }

  async #advance(key: string, rate: Rate): Promise<Verdict> {
    const reply = await this.#redis.advance?.(
      `lintel:rate:${key}`,
      rate.algorithm,
      rate.requests,
      rate.period,
      rate.burst,
    );
    const [allowed, now, since, used, previous] = (reply ?? []).map(Number) as [number, number, number, number, number];
    return verdictOf(allowed === 1, [since, used, previous], rate, now);
  }

  /** A real count, since a Redis that is full or read-only still answers PING. */
  #probe(): void {
    this.#advance("probe", { algorithm: "FixedWindow", requests: 1, period: 1000, burst: 1 }).then(
      () => {
        if (!this.up) this.#log.info("rate limits are counted in Redis");
        this.up = true;
        this.#complained = false;
      },
      (error) => this.#markDown(error),
    );
  }

  #markDown(error: unknown): undefined {
    if (!this.#complained)
      this.#log.warn({ problem: messageOf(error) }, "Redis is away; rate limits are counted per pod");
    this.up = false;
    this.#complained = true;
  }
}
