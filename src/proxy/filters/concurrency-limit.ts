import type { SpecOf } from "../../table/filters.ts";
import { REFUSALS } from "../reply.ts";
import type { FilterContext, RequestFilter } from "./filter.ts";
import { limitKey } from "./limit-key.ts";

export function concurrencyLimit(spec: SpecOf<"concurrencyLimit">, { id, counters }: FilterContext): RequestFilter {
  const { requests, status } = spec;
  const keyOf = limitKey(id, spec);
  const refusal = {
    ...REFUSALS.concurrencyLimited,
    status,
    body: Buffer.from(`${status}: ${REFUSALS.concurrencyLimited.explanation}\n`),
  };

  return async (request) => {
    const key = keyOf(request);
    if (!(await counters.acquire(key, requests))) return refusal;
    if (request.closed) counters.release(key);
    else request.observe({ onClose: () => counters.release(key) });
    return undefined;
  };
}
