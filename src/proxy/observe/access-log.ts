import { ruleLabel } from "../../table/table.ts";
import type { ProxyRequest } from "../request.ts";

export const millisecondsBetween = (start: number, end: number): number => Math.round((end - start) * 100) / 100;

/** A request's line in the access log. The query and the headers stay out: credentials travel in both. */
export function accessEntry(request: ProxyRequest): object {
  const { exchange, rule, startedAt, respondedAt } = request;
  const queryStart = exchange.target.indexOf("?");
  return {
    requestId: request.id || undefined,
    traceId: request.traceId,
    client: request.clientAddress,
    listener: exchange.connection.listener,
    protocol: `HTTP/${exchange.httpVersion}`,
    method: exchange.method,
    host: request.host,
    path: queryStart === -1 ? exchange.target : exchange.target.slice(0, queryStart),
    status: request.status,
    rule: rule && ruleLabel(rule),
    endpoint: request.endpoint,
    retries: request.retries,
    reason: request.reason,
    detail: request.detail,
    bytesReceived: request.bytesReceived,
    bytesSent: request.bytesSent,
    responseMs: respondedAt ? millisecondsBetween(startedAt, respondedAt) : undefined,
    durationMs: millisecondsBetween(startedAt, performance.now()),
  };
}
