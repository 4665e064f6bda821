import type { SpecOf } from "../../table/filters.ts";
import { REFUSALS, withHeaders } from "../reply.ts";
import type { FilterContext, RequestFilter } from "./filter.ts";
import { limitKey } from "./limit-key.ts";

const seconds = (milliseconds: number): number => Math.ceil(milliseconds / 1000);

export function rateLimit(spec: SpecOf<"rateLimit">, { id, counters }: FilterContext): RequestFilter {
  const { algorithm, requests, period, burst = requests, status, message, retryAfter } = spec;
  const rate = { algorithm, requests, period, burst };
  // A limit that is changed starts afresh, since its old count means something else.
  const keyOf = limitKey(`${id} ${JSON.stringify(rate)}`, spec);
  const refusal = {
    ...REFUSALS.rateLimited,
    status,
    body: Buffer.from(message ?? `${status}: ${REFUSALS.rateLimited.explanation}\n`),
  };

  return async (request) => {
    const { allowed, remaining, resetIn, retryIn } = await counters.take(keyOf(request), rate);
    if (spec.quiet) return allowed ? undefined : refusal;
    request.addResponseHeaders(
      "X-RateLimit-Limit",
      String(requests),
      "X-RateLimit-Remaining",
      String(remaining),
      "X-RateLimit-Reset",
      String(seconds(resetIn)),
    );
    if (allowed) return undefined;
    const when =
      retryAfter === "Date" ? new Date(seconds(Date.now() + retryIn) * 1000).toUTCString() : String(seconds(retryIn));
    return withHeaders(refusal, "Retry-After", when);
  };
}
