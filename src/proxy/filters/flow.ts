// Filters that decide where a request goes next.
import type { SpecOf } from "../../table/filters.ts";
import { respond } from "../actions/respond.ts";
import type { Reply } from "../reply.ts";
import type { FilterContext, Handler, Outcome, RequestFilter } from "./filter.ts";

export function respondNow(spec: SpecOf<"respond">, context: FilterContext): RequestFilter {
  const answer = respond({ type: "respond", ...spec }, context);
  return () => answer;
}

/** nginx's status for a request that was dropped; it shows only in logs and metrics. */
const DROPPED = 444;

const breakOff: Handler = (request) => {
  request.status = DROPPED;
  request.reason = "dropped";
  request.abort();
};

export const drop = (): RequestFilter => () => breakOff;

export function reroute(_: SpecOf<"reroute">, { route }: FilterContext): RequestFilter {
  return ({ rewritten }) => (rewritten ? route : undefined);
}

export function anyOf({ filters }: SpecOf<"anyOf">, { compile }: FilterContext): RequestFilter {
  const checks = filters.map(compile);
  return async (request) => {
    let refusal: Outcome;
    for (const check of checks) {
      const outcome = await check(request);
      if (outcome === undefined) return undefined;
      // A client that can mend the refusal should be told how.
      if (refusal === undefined || (outcome as Reply).status !== 403) refusal = outcome;
    }
    return refusal;
  };
}
