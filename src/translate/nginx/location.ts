import type { FieldPath } from "../../api/diagnostic.ts";
import type { IngressBackend } from "../../api/ingress.ts";
import type { Action, Rule } from "../../table/table.ts";
import { addressRules, basicAuth } from "./features/access.ts";
import { forwardTo } from "./features/backend.ts";
import { balancingOf, patienceOf } from "./features/balancing.ts";
import { corsFilters } from "./features/cors.ts";
import { customErrors, notFound, withStandIn } from "./features/errors.ts";
import { externalAuth } from "./features/external-auth.ts";
import { compression, customHeaders, requestFilters, underscoreFilter } from "./features/headers.ts";
import { bandwidthLimit, bodyLimit, requestLimits } from "./features/limits.ts";
import { mirrorFilters } from "./features/mirror.ts";
import { addRedirects, httpsRedirect, isAmong } from "./features/redirects.ts";
import { replacementFilters } from "./features/replacements.ts";
import type { Scope } from "./scope.ts";
import { cue } from "./script.ts";
import { Block } from "./snippet/block.ts";
import type { PathStages } from "./stages.ts";

export interface Behaviour {
  stages: PathStages;
  fields: Pick<Rule, "action" | "unlogged" | "trace">;
}

/** All that an Ingress's settings do on one path. Without a backend, the path is the host's last resort. */
export function translateLocation(
  scope: Scope,
  pattern: string | undefined,
  target?: { backend: IngressBackend; path: FieldPath },
): Behaviour {
  const { values, settings } = scope;
  const block = new Block(scope, "location");
  if (pattern && /\(\?P?<\w/.test(pattern)) block.script.matchPath(cue("use-regex"), pattern);
  const spanName = scope.parts("opentelemetry-operation-name");
  if (spanName) block.script.add(cue("opentelemetry-operation-name"), "assign", { name: "span_name", value: spanName });
  const cors = corsFilters(scope, block.script);
  // The snippets come first, because they may change the values that the rest reads.
  block.include("configuration-snippet", values["configuration-snippet"]);
  block.include("location-snippet", values["location-snippet"], true);
  addRedirects(scope, block.script);
  const snippets = block.finishWithNested();

  const { balancing, filters: forBalancing } = balancingOf(scope);
  const plain = target ? withStandIn(scope, forwardTo(scope, target.backend, target.path)) : notFound(scope);
  const action: Action =
    plain.type === "forward" ? { ...plain, upstream: { ...patienceOf(scope), ...(target && balancing) } } : plain;
  const isExempt = isAmong(scope, values["no-auth-locations"]);
  const stages: PathStages = {
    entry: [...underscoreFilter(scope), ...bodyLimit(scope)],
    script: snippets.script,
    toHttps: httpsRedirect(scope),
    limits: requestLimits(scope),
    addresses: [...addressRules(scope), ...snippets.addresses],
    auth: isExempt ? [] : [...basicAuth(scope), ...externalAuth(scope, block.authValues)],
    satisfyAny: values.satisfy === "any",
    request: [...mirrorFilters(scope), ...requestFilters(scope), ...snippets.request, ...forBalancing],
    addedHeaders: snippets.addedHeaders,
    response: [
      ...customErrors(scope),
      ...replacementFilters(scope),
      ...cors,
      ...snippets.response,
      ...customHeaders(scope),
    ],
    body: [...compression(scope), ...bandwidthLimit(scope)],
  };
  const trace =
    settings.annotated["enable-opentelemetry"] === false
      ? "off"
      : values["opentelemetry-trust-incoming-span"] === false && "new";
  const unlogged = values["enable-access-log"] === false || values["disable-access-log"];
  return { stages, fields: { action, ...(trace && { trace }), ...(unlogged && { unlogged }) } };
}
