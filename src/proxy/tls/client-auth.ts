import type { Sensitive } from "../../table/sensitive.ts";
import type { ClientAuth, Rule } from "../../table/table.ts";
import type { LiveTable } from "../live-table.ts";
import { REFUSALS, type Reply } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";

export interface ListenerAuth {
  readonly authorities: Sensitive;
  readonly required: boolean;
}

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

  const demands = ofListener ? [ofListener] : [];
  const applies = (auth: ClientAuth | undefined): auth is ClientAuth =>
    auth !== undefined && !auth.exemptListeners?.includes(listener);
  for (const { ca, required } of [ofHost, rule.clientAuth].filter(applies)) {
    const authorities = ca === undefined ? undefined : table.secrets.get(ca);
    if (!authorities) return REFUSALS.brokenRule;
    // This connection's handshake was for another name, or came before the host asked for certificates.
    if (tls && (tls.serverName !== request.host || !tls.client)) return REFUSALS.misdirected;
    demands.push({ authorities, required });
  }

  const client = tls?.client;
  const satisfies = ({ authorities, required }: ListenerAuth): boolean =>
    client?.presented ? client.isTrustedBy(authorities) : !required;
  if (!demands.every(satisfies)) return REFUSALS.clientCertificate;
  if (client && demands.length > 0) request.headers.push(...client.headers);
  return undefined;
}
