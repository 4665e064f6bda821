import type { Sensitive } from "../../table/sensitive.ts";
import type { ClientAuth, Rule } from "../../table/table.ts";
import type { LiveTable } from "../live-table.ts";
import { REFUSALS, type Reply, redirectTo } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";

export interface ListenerAuth {
  readonly authorities: Sensitive;
  readonly required: boolean;
}

type Demand = ListenerAuth & Omit<ClientAuth, "ca">;

/** Holds a request to what its listener, its host and its rule each ask, and tells the backend who the client is. */
export function checkClientCertificate(
  request: ProxyRequest,
  rule: Rule,
  { table, listenerAuth }: { table: LiveTable; listenerAuth: ReadonlyMap<string, ListenerAuth> },
): Reply | undefined {
  const { tls, listener } = request.exchange.connection;
  const ofListener = listenerAuth.get(listener);
  const ofHost = table.router.governing(request.host)?.clientAuth;
  if (!ofListener && !ofHost && !rule.clientAuth) return undefined;

  if (rule.openOverPlainHttp && !request.secure && !tls) return undefined;
  const demands: Demand[] = ofListener ? [ofListener] : [];
  const applies = (auth: ClientAuth | undefined): auth is ClientAuth =>
    auth !== undefined && !auth.exemptListeners?.includes(listener);
  for (const { ca, ...terms } of [ofHost, rule.clientAuth].filter(applies)) {
    const authorities = ca === undefined ? undefined : table.secrets.get(ca);
    if (!authorities) return REFUSALS.brokenRule;
    // This connection's handshake was for another name, or came before the host asked for certificates.
    if (tls && (tls.serverName !== request.host || !tls.client)) return REFUSALS.misdirected;
    demands.push({ authorities, ...terms });
  }

  const client = tls?.client;
  const isTrusted = ({ authorities, maxDepth = Number.POSITIVE_INFINITY }: Demand): boolean =>
    client?.isTrustedBy(authorities) === true && client.depth <= maxDepth;
  const unmet = demands.find((demand) =>
    client?.presented ? !isTrusted(demand) && !demand.acceptsUntrusted : demand.required,
  );
  if (unmet) return refusalFor(unmet);
  if (!client?.presented || demands.length === 0) return undefined;
  const verified = demands.every(isTrusted);
  if (verified && request.values?.get("client_cert.verify") !== "SUCCESS") request.headers.push(...client.headers);
  return request.setValue("client_cert.verify", verified ? "SUCCESS" : "FAILED:not trusted");
}

function refusalFor({ refusal }: Demand): Reply {
  const { clientCertificate: usual } = REFUSALS;
  if (!refusal) return usual;
  const { status, location } = refusal;
  return location
    ? redirectTo(status, location, usual.reason)
    : { ...usual, status, body: Buffer.from(`${status}: ${usual.explanation}\n`) };
}
