import type { Filter, FilterName, SpecOf } from "../../table/filters.ts";
import { anySpellingOf, dropHeaders } from "../http/headers.ts";
import type { ResponseHead } from "../http/message.ts";
import type { ProxyRequest } from "../request.ts";
import type { Facilities, FilterContext, Handler, Outcome, RequestFilter, ResponseFilter } from "./filter.ts";
import { FILTERS } from "./list.ts";
import { interceptResponse } from "./response-stage.ts";
import { allHold } from "./values.ts";
import { whenTest } from "./when.ts";

function setUp<Name extends FilterName>(
  { type, spec, id, when, requires }: Filter<Name>,
  facilities: Facilities,
): [RequestFilter?, ResponseFilter?] {
  const compile: FilterContext["compile"] = (inner) => setUp(inner, facilities)[0] as RequestFilter;
  const context = { ...facilities, id, compile };
  const [onRequest, onResponse] = [FILTERS[type].request?.(spec, context), FILTERS[type].response?.(spec, context)];
  if (!when && !requires) return [onRequest, onResponse];
  const [fits, holds] = [when && whenTest(when, facilities.plugins), requires && allHold(requires, facilities)];
  const applies = (request: ProxyRequest, head?: ResponseHead): boolean =>
    (holds?.(request) ?? true) && (fits?.(request, head) ?? true);
  return [
    onRequest && ((request) => (applies(request) ? onRequest(request) : undefined)),
    onResponse && ((head, request, next) => (applies(request, head) ? onResponse(head, request, next) : undefined)),
  ];
}

const vouchedBy = <Name extends FilterName>({ type, spec }: Filter<Name>): string[] =>
  type === "anyOf" ? (spec as SpecOf<"anyOf">).filters.flatMap(vouchedBy) : (FILTERS[type].vouchesFor?.(spec) ?? []);

const conclude = (request: ProxyRequest, outcome: NonNullable<Outcome>): void =>
  typeof outcome === "function" ? outcome(request) : request.reply(outcome);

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
      if (!(outcome instanceof Promise)) return conclude(request, outcome);
      outcome
        .then((reply) => request.closed || (reply ? conclude(request, reply) : runFrom(index + 1, request)))
        .catch((error) => {
          facilities.onBug(error);
          request.failWith(error);
        });
      return;
    }
    action(request);
  }

  return (request) => {
    if (vouched.length > 0) request.headers = dropHeaders(request.headers, isForged);
    // All are in place first, so that they also see a request filter's refusal.
    for (const filter of responseFilters) interceptResponse(request, facilities.onBug, filter);
    runFrom(0, request);
  };
}
