import type { Filter, FilterName } from "../../table/filters.ts";
import { anySpellingOf, dropHeaders, type HeaderList } from "../http/headers.ts";
import type { BodySink, ResponseHead, ResponseSink } from "../http/message.ts";
import { REFUSALS } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import type { Facilities, RequestFilter, ResponseFilter } from "./filter.ts";
import { FILTERS } from "./list.ts";
import { whenTest } from "./when.ts";

/** Sees a request through to its response. */
export type Handler = (request: ProxyRequest) => void;

function setUp<Name extends FilterName>(
  { type, spec, id, when }: Filter<Name>,
  facilities: Facilities,
): [RequestFilter?, ResponseFilter?] {
  const context = { ...facilities, id };
  const [onRequest, onResponse] = [FILTERS[type].request?.(spec, context), FILTERS[type].response?.(spec, context)];
  if (!when) return [onRequest, onResponse];
  const applies = whenTest(when);
  return [
    onRequest && ((request) => (applies(request) ? onRequest(request) : undefined)),
    onResponse && ((head, request, next) => (applies(request, head) ? onResponse(head, request, next) : undefined)),
  ];
}

const vouchedBy = <Name extends FilterName>({ type, spec }: Filter<Name>): string[] =>
  FILTERS[type].vouchesFor?.(spec) ?? [];

/** Puts filters in front of `action`. Without any, it is `action` itself. */
export function withFilters(filters: Filter[] | undefined, action: Handler, facilities: Facilities): Handler {
  if (!filters) return action;
  const compiled = filters.map((filter) => setUp(filter, facilities));
  const requestFilters = compiled.flatMap(([onRequest]) => onRequest ?? []);
  const responseFilters = compiled.flatMap(([, onResponse]) => onResponse ?? []).reverse();

  const vouched = filters.flatMap(vouchedBy);
  const isForged = anySpellingOf(vouched);

  function runFrom(first: number, request: ProxyRequest): void {
    for (let index = first; index < requestFilters.length; index++) {
      const outcome = (requestFilters[index] as RequestFilter)(request);
      if (outcome === undefined) continue;
      if (!(outcome instanceof Promise)) return request.reply(outcome);
      outcome
        .then((reply) => request.closed || (reply ? request.reply(reply) : runFrom(index + 1, request)))
        .catch((error) => {
          facilities.onBug(error);
          request.fail(REFUSALS.internalError);
        });
      return;
    }
    action(request);
  }

  return (request) => {
    if (vouched.length > 0) request.headers = dropHeaders(request.headers, isForged);
    // All are in place first, so that they also see a request filter's refusal.
    for (const filter of responseFilters) request.response = new ResponseStage(filter, request);
    runFrom(0, request);
  };
}

class ResponseStage implements ResponseSink {
  readonly #filter: ResponseFilter;
  readonly #request: ProxyRequest;
  readonly #next: ResponseSink;
  #body: BodySink;

  constructor(filter: ResponseFilter, request: ProxyRequest) {
    this.#filter = filter;
    this.#request = request;
    this.#next = request.response;
    this.#body = request.response;
  }

  start(head: ResponseHead): void {
    const takeover = this.#filter(head, this.#request, this.#next);
    if (takeover) this.#body = takeover;
    else this.#next.start(head);
  }

  write(chunk: Buffer): boolean {
    return this.#body.write(chunk);
  }

  end(trailers?: HeaderList): void {
    this.#body.end(trailers);
  }

  abort(): void {
    this.#next.abort();
  }
}
