import type { Duplex } from "node:stream";
import { type Listed, UNLISTED } from "../network/roster.ts";
import type { Rule } from "../table/table.ts";
import type { Tunnel } from "./actions/tunnel.ts";
import type { Exchange, ExchangeObserver } from "./exchange.ts";
import { isGrpc, trailersOnly } from "./http/grpc.ts";
import type { HeaderList } from "./http/headers.ts";
import { hasNoBody, type RequestBody, type ResponseHead, type ResponseSink } from "./http/message.ts";
import { PluginError } from "./plugin-calls.ts";
import type { Reply } from "./reply.ts";
import { REFUSALS } from "./reply.ts";
import type { Question } from "./router/conditions.ts";
import { countSpent, isReused } from "./spent-buffers.ts";

/** Whatever is making the response: it hears when the client can take more, or has gone. */
export interface Producer {
  resume(): void;
  cancel(): void;
  /** It is held up by a filter, and not by silence. */
  keepAlive?(): void;
  /** The proxy is about to stop: end the response as cleanly as its protocol allows. */
  dismiss?(): void;
}

interface FilterObserver {
  /** False keeps the producer paused. */
  onDrain?(): unknown;
  onClose?(): void;
}

/** nginx's status for a client that left before the response began; it shows only in logs and metrics. */
const CLIENT_CLOSED = 499;

/** One request on its way through the proxy: what will be forwarded, and what came of it. */
export class ProxyRequest implements ExchangeObserver, ResponseSink, Listed {
  readonly exchange: Exchange;
  readonly startedAt = performance.now();
  readonly #onFinish: (request: ProxyRequest) => void;

  slot = UNLISTED;
  id = "";
  clientAddress: string;
  /** Whether the client used TLS, to us or to a trusted proxy in front of us. */
  secure: boolean;
  /** The host that was routed on: lower case, without a port. */
  host = "";
  rule: Rule | undefined;
  /** The request as it was routed, before any filter changed it. */
  asked!: Question;
  /** Its path as the client spelt it, but for dot segments. */
  routedPath = "";
  /** What filters have set, for the filters after them. */
  values: Map<string, string> | undefined;
  reroutes = 0;
  #capture: ((path: string) => ReadonlyMap<string, string> | undefined) | undefined;
  #parameters: ReadonlyMap<string, string> | undefined;
  traceId: string | undefined;

  method: string;
  authority: string;
  path = "";
  /** With its question mark, or empty. */
  query = "";
  /** A filter has set the path, so the prefix that the rule matched is no longer on it. */
  rewritten = false;
  headers: HeaderList = [];
  body: RequestBody | undefined;

  /** Where the response goes. Wrap it to change the response on its way out. */
  response: ResponseSink = this;
  /** The response as the filter at work has it. */
  head: ResponseHead | undefined;
  producer: Producer | undefined;
  /** Takes the place of a plain tunnel after an upgrade. */
  tunnel: Tunnel | undefined;
  #responseHeaders: HeaderList | undefined;
  #observers: FilterObserver[] | undefined;

  status = 0;
  /** Why the proxy answered itself, or broke the response off. */
  reason: string | undefined;
  /** What the system said of the backend's failure. */
  detail: string | undefined;
  endpoint: string | undefined;
  retries = 0;
  respondedAt = 0;
  bytesReceived = 0;
  bytesSent = 0;
  closed = false;

  constructor(exchange: Exchange, onFinish: (request: ProxyRequest) => void) {
    this.exchange = exchange;
    this.clientAddress = exchange.connection.address;
    this.secure = exchange.connection.tls !== undefined || exchange.connection.offloaded;
    this.method = exchange.method;
    this.authority = exchange.authority;
    this.body = exchange.body;
    this.#onFinish = onFinish;
    exchange.observe(this);
  }

  get isGrpc(): boolean {
    return this.exchange.httpVersion === "2" && isGrpc(this.exchange.headers);
  }

  /** What the rule's path captured, in the form of `matchingPath`. Most rules never ask. */
  get parameters(): ReadonlyMap<string, string> | undefined {
    this.#parameters ??= this.#capture?.(this.asked.path);
    return this.#parameters;
  }

  captureWith(capture: ((path: string) => ReadonlyMap<string, string> | undefined) | undefined): void {
    [this.#capture, this.#parameters] = [capture, undefined];
  }

  setValue(name: string, value: string): undefined {
    this.values ??= new Map();
    this.values.set(name, value);
  }

  /** Lets a filter hear what the client does. */
  observe(observer: FilterObserver): void {
    this.#observers = [...(this.#observers ?? []), observer];
  }

  /** Puts headers on the response, whoever makes it. */
  addResponseHeaders(...headers: HeaderList): void {
    this.#responseHeaders = [...(this.#responseHeaders ?? []), ...headers];
  }

  /** Stops whatever is under way. The client gets `refusal` if its response has not begun. */
  fail(refusal: Reply): void {
    this.producer?.cancel();
    this.reason = refusal.reason;
    if (this.status === 0) this.reply(refusal);
    else if (!this.closed) this.response.abort();
  }

  reply(reply: Reply): void {
    const { status, body } = reply;
    this.reason = reply.reason;
    if (reply.explanation !== undefined && this.isGrpc) {
      this.response.start(trailersOnly(reply));
      this.status = status;
    } else {
      const headers = [...reply.headers];
      if (status !== 204 && status !== 304) headers.push("Content-Length", String(body.length));
      const bodiless = body.length === 0 || hasNoBody(this.exchange.method, status);
      this.response.start({ status, headers, bodiless });
      if (!bodiless) this.response.write(body);
    }
    this.response.end();
  }

  /** Its time is up, at the end of a drain. */
  dismiss(): void {
    if (this.producer?.dismiss) this.producer.dismiss();
    else if (this.status === 0) this.fail(REFUSALS.shuttingDown);
  }

  /** Something has thrown on its account. */
  failWith(error: unknown): void {
    if (error instanceof PluginError) this.detail = error.message;
    this.fail(error instanceof PluginError ? REFUSALS.pluginFailed : REFUSALS.internalError);
  }

  switchProtocols(protocol: string | undefined, headers: HeaderList): Duplex {
    this.status = protocol === undefined ? 200 : 101;
    this.respondedAt = performance.now();
    return this.exchange.switchProtocols(protocol, [...headers, ...(this.#responseHeaders ?? [])]);
  }

  start(head: ResponseHead): void {
    this.status = head.status;
    this.respondedAt = performance.now();
    if (this.#responseHeaders) head.headers.push(...this.#responseHeaders);
    this.exchange.start(head);
  }

  write(chunk: Buffer): boolean {
    this.bytesSent += chunk.length;
    if (!isReused(chunk)) countSpent(chunk.length);
    return this.exchange.write(chunk);
  }

  end(trailers?: HeaderList): void {
    this.exchange.end(trailers);
  }

  abort(): void {
    this.exchange.abort();
  }

  onDrain(): void {
    if (!this.#observers?.map((observer) => observer.onDrain?.()).includes(false)) this.producer?.resume();
  }

  onClose(): void {
    this.closed = true;
    this.status ||= CLIENT_CLOSED;
    this.producer?.cancel();
    if (this.#observers) for (const observer of this.#observers) observer.onClose?.();
    this.#onFinish(this);
  }
}
