import { firstHeader, type HeaderList } from "./headers.ts";

/** What `Authorization: Basic` says, with one character per byte. */
export function basicCredentials(headers: HeaderList): { user: string; password: string } | undefined {
  const [, encoded = ""] = /^basic +(\S+)$/i.exec(firstHeader(headers, "authorization") ?? "") ?? [];
  const [, user, password = ""] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, "base64").toString("latin1")) ?? [];
  return user === undefined ? undefined : { user, password };
}
