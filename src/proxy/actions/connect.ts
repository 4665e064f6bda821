import type { Handler } from "../filters/filter.ts";
import { firstHeader, withoutHeader } from "../http/headers.ts";
import type { ResponseHead } from "../http/message.ts";
import type { ProxyRequest } from "../request.ts";
import type { Backends } from "../upstream/backends.ts";
import { openStream } from "./open-stream.ts";
import { tunnel } from "./tunnel.ts";

/** Answers CONNECT with a tunnel to the rule's backends. The name that the client asks for is never dialled. */
export function connectTunnel(backends: Backends): Handler {
  return (request) =>
    openStream(backends, request, (outcome) => {
      if ("status" in outcome) request.reply(outcome);
      else if (request.closed) outcome.destroy();
      else tunnel(request.switchProtocols(undefined, []), outcome, backends.timeouts.idle, request);
    });
}

/** Lets the filters for authentication serve a client that speaks to a proxy (RFC 9110 §11.7). */
export function useProxyCredentials(request: ProxyRequest): void {
  const credentials = firstHeader(request.exchange.headers, "proxy-authorization");
  if (credentials !== undefined)
    request.headers = [...withoutHeader(request.headers, "authorization"), "Authorization", credentials];
}

export function challengeAsProxy(head: ResponseHead): undefined {
  // To this client, any 2xx would mean that its tunnel is open.
  if (head.status < 300) head.status = 403;
  if (head.status !== 401) return;
  head.status = 407;
  head.headers = head.headers.map((text, index) =>
    index % 2 === 0 && /^www-authenticate$/i.test(text) ? "Proxy-Authenticate" : text,
  );
}
