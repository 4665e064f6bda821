import { ruleLabel } from "../../table/table.ts";
import { bulkWriter } from "../../telemetry/stdout.ts";
import type { ProxyRequest } from "../request.ts";

const millisecondsBetween = (start: number, end: number): number => Math.round((end - start) * 100) / 100;

/** Lines in the logger's format. pino's serialiser takes a tenth of a busy worker; one JSON.stringify, far less. */
export class AccessLog {
  readonly #write: (line: string) => void;
  #time = 0;
  #prefix = "";

  constructor(onDrop: () => void) {
    this.#write = bulkWriter(onDrop);
  }

  /** The query and the headers stay out: credentials travel in both. */
  request(request: ProxyRequest): void {
    const { exchange, rule, startedAt, respondedAt } = request;
    const queryStart = exchange.target.indexOf("?");
    this.#line({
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
      msg: "request",
    });
  }

  connection(fields: object, startedAt: number): void {
    this.#line({ ...fields, durationMs: millisecondsBetween(startedAt, performance.now()), msg: "connection" });
  }

  #line(fields: object): void {
    const now = Date.now();
    if (now !== this.#time) {
      this.#time = now;
      this.#prefix = `{"level":"info","time":"${new Date(now).toISOString()}","component":"proxy","pid":${process.pid},`;
    }
    this.#write(`${this.#prefix}${JSON.stringify(fields).slice(1)}\n`);
  }
}
