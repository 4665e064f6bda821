import type { Test } from "../../../table/extensions.ts";
import type { Filter } from "../../../table/filters.ts";
import type { ForwardAction } from "../../../table/table.ts";
import type { Backend, Balancing } from "../../../table/upstream.ts";
import { equals, not, search } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import { value } from "../variables.ts";
import { balancingOf } from "./balancing.ts";

export interface Canary {
  pool: Backend["pool"];
  /** In order; the first that holds decides. */
  choices: { requires: Test[]; toCanary: boolean }[];
  weight: number;
  total: number;
  balancing: Balancing;
  keepsOwnAffinity: boolean;
  filters: Filter[];
}

const alwaysOrNever = (name: string): Canary["choices"] => [
  { requires: [equals(name, "always")], toCanary: true },
  { requires: [equals(name, "never")], toCanary: false },
];

function byHeader(scope: Scope): Canary["choices"] {
  const {
    "canary-by-header": header,
    "canary-by-header-value": exact,
    "canary-by-header-pattern": pattern,
  } = scope.values;
  if (header === undefined) return [];
  const name = `received.${header.toLowerCase()}`;
  if (exact !== undefined) return [{ requires: [equals(name, exact)], toCanary: true }];
  if (pattern === undefined) return alwaysOrNever(name);
  const regex = scope.attempt("canary-by-header-pattern", () => search(pattern));
  return regex ? [{ requires: [not(equals(name, "")), { subject: [value(name)], regex }], toCanary: true }] : [];
}

export function canaryOf(scope: Scope, pool: Backend["pool"]): Canary {
  const { "canary-by-cookie": cookie, "canary-weight": weight = 0, "canary-weight-total": written = 0 } = scope.values;
  const total = Math.max(written, 100);
  return {
    pool,
    choices: [...byHeader(scope), ...(cookie === undefined ? [] : alwaysOrNever(`cookie.${cookie}`))],
    weight: Math.min(weight, total),
    total,
    keepsOwnAffinity: scope.values["affinity-canary-behavior"] === "legacy",
    ...balancingOf(scope),
  };
}

/** The canary is reached as the main backend is, and yields to it while it has no endpoint. */
export function withCanary(action: ForwardAction, canary: Canary): ForwardAction {
  const [main, ...others] = action.backends as [Backend, ...Backend[]];
  const affinity = canary.keepsOwnAffinity ? canary.balancing.affinity : action.upstream.affinity;
  const { pool: _, ...reach } = main;
  const alternative = {
    ...reach,
    ...(canary.pool && { pool: canary.pool }),
    weight: canary.weight,
    standIn: 0,
    balancing: { ...canary.balancing, affinity },
  };
  const overrides = canary.choices.map(({ requires, toCanary }) => ({
    requires,
    backend: toCanary ? action.backends.length : 0,
  }));
  return {
    ...action,
    backends: [{ ...main, weight: canary.total - canary.weight }, ...others, alternative],
    overrides: [...overrides, ...(action.overrides ?? [])],
  };
}
