import type { ForwardAction, Rule } from "../table/table.ts";
import { connectTunnel } from "./actions/connect.ts";
import { forward } from "./actions/forward.ts";
import { holdUntilUp } from "./actions/hold.ts";
import { redirect } from "./actions/redirect.ts";
import { respond } from "./actions/respond.ts";
import { serveStatic } from "./actions/static.ts";
import { withFilters } from "./filters/chain.ts";
import type { Facilities, Handler } from "./filters/filter.ts";
import { allHold } from "./filters/values.ts";
import { REFUSALS } from "./reply.ts";
import { pathMatcher } from "./router/conditions.ts";
import { Backends } from "./upstream/backends.ts";

export interface CompiledRule {
  readonly rule: Rule;
  readonly handle: Handler;
  /** Present if the rule forwards. */
  readonly backends?: Backends | undefined;
}

const broken: Handler = (request) => request.reply(REFUSALS.brokenRule);

/** Does a rule's set-up once. One that cannot be set up fails closed, and harms no other. */
export function compileRule(rule: Rule, facilities: Facilities): CompiledRule {
  try {
    const { action, filters, match } = rule;
    const backends = action.type === "forward" ? new Backends(action, facilities) : undefined;
    const handle = withFilters(filters, compileAction(rule, backends, facilities), facilities);
    if (match.path.type !== "Template" && match.path.type !== "RegularExpression") return { rule, backends, handle };
    const capture = pathMatcher(match.path);
    return {
      rule,
      backends,
      handle(request) {
        request.captureWith(capture);
        handle(request);
      },
    };
  } catch (error) {
    facilities.onBug(error);
    return { rule, handle: broken };
  }
}

function compileAction({ action, tunnels }: Rule, backends: Backends | undefined, facilities: Facilities): Handler {
  if (action.type === "respond") return respond(action, facilities);
  if (action.type === "notFound") return (request) => request.reply(REFUSALS.noRoute);
  if (action.type === "redirect") return redirect(action, facilities);
  if (action.type === "static") return serveStatic(action, facilities);
  if (action.type !== "forward" || !backends) return broken;
  const send = tunnels ? connectTunnel(backends) : compileForward(action, backends, facilities);
  return action.upstream.scaling ? holdUntilUp(send, backends, action.upstream.scaling, facilities) : send;
}

function compileForward(action: ForwardAction, backends: Backends, facilities: Facilities): Handler {
  if (!action.overrides && action.backends.every(({ filters, standIn }) => !filters && standIn === undefined))
    return (request) => forward(request, backends);
  const handlers = new Map(
    backends.all.map((backend, index) => {
      const send: Handler = (request) => forward(request, backends, backends.choose(request, backend));
      return [backend, withFilters(action.backends[index]?.filters, send, facilities)];
    }),
  );
  const overrides = (action.overrides ?? []).map(({ requires, backend }) => ({
    holds: allHold(requires, facilities),
    backend: backends.all[backend],
  }));
  return (request) => {
    const wanted = overrides.find(({ holds }) => holds(request))?.backend;
    handlers.get(backends.chooseBackend(request, wanted))?.(request);
  };
}
