import type { Filter } from "../../table/filters.ts";
import type { Rule } from "../../table/table.ts";
import type { PlacedRule } from "../claim.ts";
import { equals, isSet, not } from "./expressions.ts";
import { EVERYONE, noStages, onlyIf, type PathStages, type Stages } from "./stages.ts";

/** What holds for all the paths of a host. */
export interface HostStages extends Stages {
  hasCertificate: boolean;
}

const ENTERED = "entered_path";
const ACME_CHALLENGE = "/.well-known/acme-challenge";

function accessFilters({ addresses: own, auth, satisfyAny }: PathStages, host: HostStages): Filter[] {
  const rules = own.length > 0 ? own : host.addresses;
  const byAddress = (list: typeof rules): Filter[] =>
    rules.length > 0
      ? [{ type: "ipFilter", id: `addresses ${JSON.stringify(rules)}`.slice(0, 4096), spec: { rules: list } }]
      : [];
  if (!satisfyAny || auth.length === 0) return [...byAddress(rules), ...auth];
  // An address that no rule names has not passed, and must authenticate.
  const filters = [...byAddress([...rules, { allow: false, cidrs: EVERYONE }]), ...auth];
  return [{ type: "anyOf", id: filters.map(({ id }) => id).join(), spec: { filters } }];
}

/** Puts a path's filters and its host's in the order of nginx's phases. */
export function composeRule(
  { value: rule, stages = noStages(), written, isExpression }: PlacedRule,
  host: HostStages,
): Rule {
  if (rule.action.type === "fail") return rule;
  const hasScript = host.script.length > 0;
  // What the host's script answers has not reached any path, and gets none of a path's headers.
  const inPath = hasScript ? [isSet(ENTERED)] : [];
  const toHttps = stages.toHttps && (stages.toHttps.always || host.hasCertificate) ? stages.toHttps.filters : [];
  const inherited =
    stages.addedHeaders.length === 0
      ? host.addedHeaders
      : hasScript
        ? onlyIf(host.addedHeaders, not(isSet(ENTERED)))
        : [];
  const isErrorPage = ({ type }: Filter): boolean => type === "errorBackend" || type === "errorPage";
  const filters: Filter[] = [
    ...onlyIf(host.script, equals("reroutes", "0")),
    ...(hasScript
      ? [{ type: "assign", id: ENTERED, spec: { name: ENTERED, value: ["1"] } } as const satisfies Filter]
      : []),
    ...stages.entry,
    ...stages.script,
    ...toHttps,
    ...stages.limits,
    ...accessFilters(stages, host),
    ...host.request,
    ...stages.request,
    ...onlyIf(stages.response.filter(isErrorPage), ...inPath),
    ...host.response,
    ...onlyIf([...stages.response.filter((filter) => !isErrorPage(filter)), ...stages.addedHeaders], ...inPath),
    ...inherited,
    ...stages.body,
  ];
  const isOpen = toHttps.length > 0 || (!isExpression && written?.text.startsWith(ACME_CHALLENGE));
  return { ...rule, ...(filters.length > 0 && { filters }), ...(isOpen && { openOverPlainHttp: true }) };
}
