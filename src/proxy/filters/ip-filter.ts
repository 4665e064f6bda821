import { addressSet } from "../../network/addresses.ts";
import type { SpecOf } from "../../table/filters.ts";
import { REFUSALS } from "../reply.ts";
import type { RequestFilter } from "./filter.ts";

export function ipFilter({ allow, deny = [], rules }: SpecOf<"ipFilter">): RequestFilter {
  const ordered = rules ?? [
    { allow: false, cidrs: deny },
    { allow: true, cidrs: allow ?? [] },
  ];
  const sets = ordered.map(({ allow, cidrs }) => ({ allow, addresses: addressSet(cidrs) }));
  const admits = (address: string): boolean => sets.find(({ addresses }) => addresses.has(address))?.allow ?? !allow;
  return ({ clientAddress }) => (admits(clientAddress) ? undefined : REFUSALS.forbidden);
}
