import { addressSet } from "../../network/addresses.ts";
import type { SpecOf } from "../../table/filters.ts";
import { REFUSALS } from "../reply.ts";
import type { RequestFilter } from "./filter.ts";

export function ipFilter({ allow, deny = [] }: SpecOf<"ipFilter">): RequestFilter {
  const [inside, barred] = [allow && addressSet(allow), addressSet(deny)];
  const admits = (address: string): boolean => (inside?.has(address) ?? true) && !barred.has(address);
  return ({ clientAddress }) => (admits(clientAddress) ? undefined : REFUSALS.forbidden);
}
