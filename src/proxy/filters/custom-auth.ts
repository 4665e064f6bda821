import { hash } from "node:crypto";
import { Recent } from "../../network/recent.ts";
import type { CustomAuth } from "../../table/extensions.ts";
import { dropHeaders, type HeaderList, headerValues, joinedHeader } from "../http/headers.ts";
import type { OutboundResponse } from "../outbound.ts";
import { NO_BODY, REFUSALS, type Reply, redirectTo, withHeaders } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import type { FilterContext } from "./filter.ts";
import { headerRenderer, renderer, verbatim } from "./placeholders.ts";
import { interceptResponse } from "./response-stage.ts";
import { urlRenderer } from "./url-parts.ts";

/** How `forwardAuth` puts its question and acts on the answer. */
export interface AuthDialogue {
  ask(request: ProxyRequest, headers: HeaderList): Promise<OutboundResponse>;
  /** Undefined lets the request in. */
  conclude(request: ProxyRequest, answer: OutboundResponse, cookies: HeaderList): Reply | undefined;
}

const MAX_CACHED_SIZE = 16 * 1024;
const answers = new Recent<{ answer?: OutboundResponse; until: number }>(2000);

export function customDialogue(spec: CustomAuth, timeout: number, context: FilterContext): AuthDialogue {
  const { method, insecureSkipVerify, cookieStatuses, cache } = spec;
  const renderUrl = urlRenderer(spec.url, context);
  const renderSignIn = spec.signIn && headerRenderer(spec.signIn, context);
  const renderKey = cache && renderer(cache.key, verbatim, context);
  const steps = spec.prepare.map((step) => ({
    run: context.compile(step),
    status: "status" in step.spec ? Number(step.spec.status) : 500,
  }));

  /** Runs the steps on the question, and leaves the request as it was. */
  function prepare(request: ProxyRequest, given: HeaderList): { headers: HeaderList; status: number | undefined } {
    const { headers: own, authority } = request;
    Object.assign(request, { headers: given, authority: "" });
    const status = steps.find(({ run }) => run(request) !== undefined)?.status;
    const headers = request.authority ? [...request.headers, "Host", request.authority] : request.headers;
    Object.assign(request, { headers: own, authority });
    return { headers, status };
  }

  const scope = hash("sha256", context.id + JSON.stringify(spec));
  return {
    async ask(request, given) {
      const { headers, status } = prepare(request, given);
      if (status !== undefined) return { status, headers: [], body: NO_BODY };
      const key = renderKey && hash("sha256", `${scope} ${request.host} ${request.rule?.name} ${renderKey(request)}`);
      const entry = key === undefined ? undefined : answers.obtain(key, () => ({ until: 0 }));
      if (entry?.answer && Date.now() < entry.until) return entry.answer;
      const url = renderUrl(request);
      if (url === undefined) throw new Error("a value of the request cannot stand in its URL");
      const question = { method, timeout, insecureSkipVerify, headers };
      const answer = await context.outbound.call(url, question);
      const until = Date.now() + (cache?.lifetimes[answer.status] ?? 0);
      if (entry && mayKeep(answer.headers)) Object.assign(entry, { until, answer: { ...answer, body: NO_BODY } });
      return answer;
    },

    conclude(request, { status, headers }, cookies) {
      for (const [name, header] of Object.entries(spec.values))
        request.setValue(name, joinedHeader(headers, header) ?? "");
      if (cookies.length > 0)
        interceptResponse(
          request,
          context.onBug,
          (head) => void ((cookieStatuses?.includes(head.status) ?? true) && head.headers.push(...cookies)),
        );
      if (status < 300) return undefined;
      if (status === 403) return REFUSALS.forbidden;
      if (status !== 401) throw new Error(`it answered ${status}`);
      if (renderSignIn && !request.isGrpc) return redirectTo(302, renderSignIn(request), "auth-denied");
      return withHeaders(REFUSALS.unauthorized, ...dropHeaders(headers, (name) => name !== "www-authenticate"));
    },
  };
}

/** An answer that sets a cookie is one client's own. */
function mayKeep(headers: HeaderList): boolean {
  return (
    headerValues(headers, "set-cookie").length === 0 &&
    !/no-cache|no-store|private/i.test(joinedHeader(headers, "cache-control") ?? "") &&
    headers.join("").length <= MAX_CACHED_SIZE
  );
}
