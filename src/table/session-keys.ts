import { withoutBrackets } from "../network/addresses.ts";

// Both throw without quoting the text, which is a secret.

export function parseAesKey(text: string): Buffer {
  const written = text.trim();
  const key = /^(?:[\da-f]{32}|[\da-f]{48}|[\da-f]{64})$/i.test(written)
    ? Buffer.from(written, "hex")
    : Buffer.from(written, "base64");
  if (![16, 24, 32].includes(key.length) || !/^[-\w+/=]+$/.test(written))
    throw new Error("it is not 16, 24 or 32 bytes in hex or base64");
  return key;
}

export interface RedisAddress {
  host: string;
  port: number;
  secure: boolean;
  username: string;
  password: string;
  db: number;
}

/** Takes no options from the query, which the client library would. */
export function parseRedisUrl(text: string): RedisAddress {
  const url = URL.parse(text.trim());
  if (!url?.hostname || !/^rediss?:$/.test(url.protocol) || !/^(?:\/\d*)?$/.test(url.pathname))
    throw new Error("it is not redis://[USER:PASSWORD@]HOST[:PORT][/DB], or the same with rediss");
  const [username = "", password = ""] = [url.username, url.password].map(decodeURIComponent);
  return {
    host: withoutBrackets(url.hostname),
    port: Number(url.port || 6379),
    secure: url.protocol === "rediss:",
    username,
    password,
    db: Number(url.pathname.slice(1)),
  };
}
