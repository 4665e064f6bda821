import type { Roster } from "../network/roster.ts";
import { connectPath, laxReading, MAX_PATH_LENGTH, matchingPath, resolveDotSegments } from "../table/path.ts";
import type { Rule } from "../table/table.ts";
import { challengeAsProxy, useProxyCredentials } from "./actions/connect.ts";
import type { Exchange } from "./exchange.ts";
import { interceptResponse } from "./filters/response-stage.ts";
import { setForwardingHeaders } from "./forwarding-headers.ts";
import type { LiveTable } from "./live-table.ts";
import { NO_BODY, REFUSALS, type Reply, redirectTo, withHeaders } from "./reply.ts";
import { ProxyRequest } from "./request.ts";
import { parseAuthority } from "./router/authority.ts";
import type { Question } from "./router/conditions.ts";
import { checkClientCertificate, type ListenerAuth } from "./tls/client-auth.ts";

export interface RequestPathContext {
  readonly table: LiveTable;
  /** Each request is added. `onFinish` takes it out. */
  readonly openRequests: Roster<ProxyRequest>;
  readonly listenerAuth: ReadonlyMap<string, ListenerAuth>;
  /** The port that the HTTPS listener is bound to. */
  readonly httpsPort: number | undefined;
  readonly trace: ((request: ProxyRequest) => void) | undefined;
  http3?: { readonly altSvc: string; serves(host: string): boolean } | undefined;
  readonly onFinish: (request: ProxyRequest) => void;
  readonly onBug: (error: unknown) => void;
}

// A backend would cut the path at a fragment or a NUL, and so read one that no rule saw.
const INVALID_PATH = /^[^/]|^$|#|%00/;
const MAX_REROUTES = 10;
const ACME_PATH = "/.well-known/acme-challenge/";
const SERVER_OPTIONS: Reply = { status: 204, headers: [], body: NO_BODY, reason: "server-options" };

/** Takes every request, whatever its protocol, from its head to its rule's filters and action. */
export function handleExchange(exchange: Exchange, context: RequestPathContext): void {
  const request = new ProxyRequest(exchange, context.onFinish);
  context.openRequests.add(request);
  try {
    const reply = read(request) ?? offerHttp3(request, context) ?? route(request, context);
    if (reply) request.reply(reply);
  } catch (error) {
    context.onBug(error);
    request.failWith(error);
  }
}

/** Starts a request over, with the path that a filter has given it. */
export function routeAgain(request: ProxyRequest, context: RequestPathContext): void {
  request.path = resolveDotSegments(request.path);
  request.asked = { ...request.asked, path: matchingPath(request.path), query: request.query };
  request.rewritten = false;
  request.response = request;
  request.captureWith(undefined);
  const reply = ++request.reroutes > MAX_REROUTES ? REFUSALS.rerouteLoop : route(request, context);
  if (reply) request.reply(reply);
}

/** Settles the one host, path and client that are routed, authorised and forwarded. */
function read(request: ProxyRequest): Reply | undefined {
  const { connection, method } = request.exchange;
  const isConnect = method === "CONNECT";
  // In HTTP/1 its target is the authority, and Host does not count (RFC 9112 §3.2.3).
  if (isConnect) request.authority = request.exchange.target || request.authority;
  const target = isConnect ? "/" : request.exchange.target;
  if (target === "*" && method === "OPTIONS") return SERVER_OPTIONS;

  const authority = parseAuthority(request.authority);
  if (isConnect && (!authority?.port || request.body)) return REFUSALS.noTunnel;
  if (!authority) return REFUSALS.badHost;
  request.host = authority.host;

  const queryStart = target.indexOf("?");
  const path = queryStart === -1 ? target : target.slice(0, queryStart);
  if (INVALID_PATH.test(path)) return REFUSALS.badPath;
  if (path.length > MAX_PATH_LENGTH) return REFUSALS.pathTooLong;
  request.path = request.routedPath = resolveDotSegments(path);
  request.query = target.slice(path.length);

  setForwardingHeaders(request, authority.port);
  if (isConnect) useProxyCredentials(request);
  const { host, query, headers, secure, clientAddress } = request;
  request.asked = {
    host,
    path: isConnect ? connectPath(authority.port ?? 0) : matchingPath(request.path),
    query,
    method,
    headers,
    secure,
    clientAddress,
    listener: connection.listener,
  };
  return undefined;
}

/** Advertises HTTP/3 where it is served, and sends back what comes over it for any other host. */
function offerHttp3(request: ProxyRequest, { http3 }: RequestPathContext): Reply | undefined {
  const { connection, httpVersion } = request.exchange;
  if (!http3 || connection.listener !== "https") return undefined;
  if (!http3.serves(request.host)) return httpVersion === "3" ? REFUSALS.misdirected : undefined;
  request.addResponseHeaders("Alt-Svc", http3.altSvc);
  return undefined;
}

function route(request: ProxyRequest, context: RequestPathContext): Reply | undefined {
  const { table, httpsPort, trace } = context;
  const { asked } = request;
  if (!table.loaded) return REFUSALS.notReady;
  const proof = asked.path.startsWith(ACME_PATH) && answerChallenge(asked, table);
  if (proof) return proof;

  const found = table.router.find(asked);
  request.rule = found?.rule;
  if (request.reroutes === 0) trace?.(request);
  if (asked.method === "CONNECT") {
    if (!found?.rule.tunnels || (found.rule.httpsOnly && !request.secure)) return REFUSALS.noTunnel;
    interceptResponse(request, context.onBug, challengeAsProxy);
  }
  if (!found) {
    const allowed = table.router.allowedMethods(asked);
    return allowed.length > 0 ? withHeaders(REFUSALS.wrongMethod, "Allow", allowed.join(", ")) : REFUSALS.noRoute;
  }
  const { rule } = found;
  if (isAmbiguous(asked, rule, table)) return REFUSALS.ambiguousPath;
  if (rule.httpsOnly && !request.secure && !rule.clientAuth?.exemptListeners?.includes(asked.listener))
    return httpsRedirect(request, httpsPort);
  // Only an encrypted stream may reach a passthrough backend; this request has been decrypted.
  if (rule.passthrough) return REFUSALS.misdirected;
  const refusal = checkClientCertificate(request, rule, context);
  if (!refusal) found.handle(request);
  return refusal;
}

/** Ahead of every rule, so that no redirect or authentication stands in the CA's way. */
function answerChallenge({ host, path }: Question, table: LiveTable): Reply | undefined {
  const challenge = table.router.get(host)?.host.challenges?.find(({ token }) => path === ACME_PATH + token);
  return (
    challenge && {
      status: 200,
      headers: ["Content-Type", "text/plain"],
      body: Buffer.from(challenge.keyAuthorization),
      reason: "acme-challenge",
    }
  );
}

/** Whether a lax backend would read the path as one whose rule has a protection that `rule` would skip. */
function isAmbiguous(asked: Question, rule: Rule, table: LiveTable): boolean {
  const path = laxReading(asked.path);
  const other = path === undefined ? undefined : table.router.find({ ...asked, path })?.rule;
  if (!other || other === rule) return false;
  const skipsFilter = other.filters?.some(({ id }) => !rule.filters?.some((own) => own.id === id)) ?? false;
  return skipsFilter || other.action.type !== "forward" || other.clientAuth?.ca !== rule.clientAuth?.ca;
}

function httpsRedirect({ host, path, query, authority, exchange }: ProxyRequest, httpsPort: number | undefined): Reply {
  // A client that names our own port came directly, with no Service to map 443 for it.
  const direct = httpsPort !== undefined && authority.endsWith(`:${exchange.connection.localPort}`);
  return redirectTo(308, `https://${host}${direct ? `:${httpsPort}` : ""}${path}${query}`, "https-redirect");
}
