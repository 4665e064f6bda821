import type { Plugins } from "../../plugins/load.ts";
import type { Filter } from "../../table/filters.ts";
import type { Counters } from "../counters/counters.ts";
import type { BodySink, ResponseHead, ResponseSink } from "../http/message.ts";
import type { Outbound } from "../outbound.ts";
import type { Reply } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import type { UpstreamContext } from "../upstream/backends.ts";
import type { Demand } from "../upstream/demand.ts";

/** Sees a request through to its response. */
export type Handler = (request: ProxyRequest) => void;

/** Undefined lets the request go on. */
export type Outcome = Reply | Handler | undefined;

/** Changes the request, or ends it. Only a filter that must wait returns a promise. */
export type RequestFilter = (request: ProxyRequest) => Outcome | Promise<Outcome>;

/** Changes `head` and returns nothing; or takes the response over, by starting `next` itself and returning the body's new way in. */
export type ResponseFilter = (head: ResponseHead, request: ProxyRequest, next: ResponseSink) => BodySink | undefined;

/** What a worker lends to filters and actions when they are set up. */
export interface Facilities extends UpstreamContext {
  readonly counters: Counters;
  readonly outbound: Outbound;
  readonly plugins: Plugins;
  readonly demand: Demand;
  /** Routes a request again, by the path that it has now. */
  readonly route: Handler;
  onBug(error: unknown): void;
}

export interface FilterContext extends Facilities {
  /** The same for this filter in every worker and replica, and from table to table. */
  readonly id: string;
  /** Sets up a request filter that this one holds. */
  compile(filter: Filter): RequestFilter;
}

export function secretText({ secrets }: Facilities, key: string): string {
  const secret = secrets.get(key);
  if (!secret) throw new Error(`the table has no secret ${key}`);
  return secret.reveal();
}
