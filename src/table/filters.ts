import type { FilterSpecs } from "../api/filters/filter.ts";
import type { DataRef, Interpolated, ServiceRef } from "../api/references.ts";
import type { FilterOptions, FurtherFilters, Test } from "./extensions.ts";
import type { When } from "./match.ts";
import type { Backend } from "./upstream.ts";

/** Literal text, a value of the request, or a secret of the table. */
export type Part = string | { placeholder: string } | { secret: string };

/** A spec as the data plane gets it: placeholders checked, data named by its secret's key, Services as backends. */
export type Resolved<Spec> = Spec extends Interpolated
  ? Part[]
  : Spec extends DataRef
    ? string
    : Spec extends ServiceRef
      ? Backend
      : Spec extends object
        ? { [Field in keyof Spec]: Resolved<Spec[Field]> }
        : Spec;

export type FilterName = keyof FilterSpecs | keyof FurtherFilters;

type RouteSpecs = {
  [Name in keyof FilterSpecs]: Resolved<FilterSpecs[Name]> &
    (Name extends keyof FilterOptions ? FilterOptions[Name] : unknown);
};
interface Specs extends RouteSpecs, FurtherFilters {}

export type SpecOf<Name extends FilterName> = Specs[Name];

export interface Filter<Name extends FilterName = FilterName> {
  type: Name;
  spec: SpecOf<Name>;
  /** The object and field that it came from. Counters go by it, and so outlive table changes. */
  id: string;
  when?: When;
  /** All of these must hold as well. */
  requires?: Test[];
}
