import { hash, randomUUID } from "node:crypto";
import type { SpecOf } from "../../table/filters.ts";
import { parseHtpasswd } from "../../table/htpasswd.ts";
import { fromBytes, toBytes } from "../../table/path.ts";
import { basicCredentials } from "../http/credentials.ts";
import { anySpellingOf, dropHeaders, headerSafe } from "../http/headers.ts";
import { REFUSALS, withHeaders } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import { type Facilities, type RequestFilter, secretText } from "./filter.ts";
import { passwordMatches } from "./passwords.ts";

export function basicAuth(
  { secretRef, realm, userHeader, keepAuthorization }: SpecOf<"basicAuth">,
  facilities: Facilities,
): RequestFilter {
  const users = parseHtpasswd(secretText(facilities, secretRef));
  const challenge = withHeaders(REFUSALS.unauthorized, "WWW-Authenticate", `Basic realm="${realm}", charset="UTF-8"`);
  const isRemoved = anySpellingOf([
    ...(keepAuthorization ? [] : ["authorization"]),
    ...(userHeader ? [userHeader] : []),
  ]);
  // Each user's last good password, salted, so that only the first request pays for the slow hash.
  const proven = new Map<string, string>();
  const salt = randomUUID();

  function admit(request: ProxyRequest, user: string): undefined {
    request.headers = dropHeaders(request.headers, isRemoved);
    if (userHeader) request.headers.push(userHeader, headerSafe(toBytes(user)));
  }

  return (request) => {
    const credentials = basicCredentials(request.headers);
    if (!credentials) return challenge;
    const user = fromBytes(credentials.user);
    const proof = hash("sha256", salt + credentials.password);
    if (proven.get(user) === proof) return admit(request, user);

    // An unknown user takes as long as a known one.
    const stored = users.get(user) ?? (users.values().next().value as string);
    return passwordMatches(Buffer.from(credentials.password, "latin1"), stored).then((matches) => {
      if (matches === undefined) return REFUSALS.authUnavailable;
      if (!matches || !users.has(user)) return challenge;
      proven.set(user, proof);
      return admit(request, user);
    });
  };
}
