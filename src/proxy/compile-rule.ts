import type { ForwardAction, Rule } from "../table/table.ts";
import { forward } from "./actions/forward.ts";
import { redirect } from "./actions/redirect.ts";
import { respond } from "./actions/respond.ts";
import { serveStatic } from "./actions/static.ts";
import { type Handler, withFilters } from "./filters/chain.ts";
import type { Facilities } from "./filters/filter.ts";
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
      handle: (request) => handle(Object.assign(request, { parameters: capture(request.asked.path) })),
    };
  } catch (error) {
    facilities.onBug(error);
    return { rule, handle: broken };
  }
}

function compileAction({ action }: Rule, backends: Backends | undefined, facilities: Facilities): Handler {
  if (action.type === "respond") return respond(action, facilities);
  if (action.type === "redirect") return redirect(action, facilities);
  if (action.type === "static") return serveStatic(action, facilities);
  return action.type === "forward" && backends ? compileForward(action, backends, facilities) : broken;
}

function compileForward(action: ForwardAction, backends: Backends, facilities: Facilities): Handler {
  if (action.backends.every(({ filters }) => !filters)) return (request) => forward(request, backends);
  const handlers = new Map(
    backends.all.map((backend, index) => {
      const send: Handler = (request) => forward(request, backends, backends.choose(request, backend));
      return [backend, withFilters(action.backends[index]?.filters, send, facilities)];
    }),
  );
  return (request) => handlers.get(backends.chooseBackend(request))?.(request);
}
