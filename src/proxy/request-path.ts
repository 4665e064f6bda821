import type { AddressSet } from "../network/addresses.ts";
import { matchingPath, resolveDotSegments } from "../table/path.ts";
import { forward } from "./actions/forward.ts";
import type { Exchange } from "./exchange.ts";
import { setForwardingHeaders } from "./forwarding-headers.ts";
import type { LiveTable } from "./live-table.ts";
import { NO_BODY, REFUSALS, type Reply, redirect } from "./reply.ts";
import { ProxyRequest } from "./request.ts";
import { parseAuthority } from "./router/authority.ts";

export interface RequestPathContext {
  readonly table: LiveTable;
  readonly trustedProxies: AddressSet;
  /** The port that the HTTPS listener is bound to. */
  readonly httpsPort: number | undefined;
  readonly onFinish: (request: ProxyRequest) => void;
  readonly onBug: (error: unknown) => void;
}

// A backend would cut the path at a fragment or a NUL, and so read one that no rule saw.
const INVALID_PATH = /^[^/]|^$|#|%00/;
const SERVER_OPTIONS: Reply = { status: 204, headers: [], body: NO_BODY, reason: "server-options" };

/** Takes every request, whatever its protocol, from its head to its rule's action. */
export function handleExchange(exchange: Exchange, context: RequestPathContext): void {
  const request = new ProxyRequest(exchange, context.onFinish);
  try {
    const reply = dispatch(request, context);
    if (reply) request.reply(reply);
  } catch (error) {
    context.onBug(error);
    request.producer?.cancel();
    if (request.status === 0) request.reply(REFUSALS.internalError);
    else request.abort();
  }
}

function dispatch(request: ProxyRequest, { table, trustedProxies, httpsPort }: RequestPathContext): Reply | undefined {
  const { target, connection } = request.exchange;
  if (request.method === "CONNECT") return REFUSALS.noTunnel;
  if (target === "*" && request.method === "OPTIONS") return SERVER_OPTIONS;

  const authority = parseAuthority(request.authority);
  if (!authority) return REFUSALS.badHost;
  request.host = authority.host;

  const queryStart = target.indexOf("?");
  const path = queryStart === -1 ? target : target.slice(0, queryStart);
  if (INVALID_PATH.test(path)) return REFUSALS.badPath;
  request.path = resolveDotSegments(path);
  request.query = target.slice(path.length);

  setForwardingHeaders(request, authority.port, trustedProxies);
  if (!table.loaded) return REFUSALS.notReady;

  const found = table.router.find({
    host: request.host,
    path: matchingPath(request.path),
    listener: connection.listener,
  });
  if (!found) return REFUSALS.noRoute;
  const { rule, backends } = found;
  request.rule = rule;

  if (rule.httpsOnly && !request.secure) {
    // A client that names our own port came directly, with no Service to map 443 for it.
    const direct = httpsPort !== undefined && authority.port === String(connection.localPort);
    const location = `https://${request.host}${direct ? `:${httpsPort}` : ""}${request.path}${request.query}`;
    return redirect(308, location, "https-redirect");
  }
  // Only an encrypted stream may reach a passthrough backend; this request has been decrypted.
  if (rule.passthrough) return REFUSALS.misdirected;
  if (!backends) return REFUSALS.brokenRule;
  forward(request, backends);
  return undefined;
}
