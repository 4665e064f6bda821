import type { Plugins } from "../../plugins/load.ts";
import type { When } from "../../table/match.ts";
import { laxReading } from "../../table/path.ts";
import { joinedHeader } from "../http/headers.ts";
import type { ResponseHead } from "../http/message.ts";
import type { ProxyRequest } from "../request.ts";
import { conditionsOf, pathMatcher, valueTest } from "../router/conditions.ts";

export function statusTest(statuses: (number | string)[]): (status: number) => boolean {
  return (status) => statuses.includes(status) || statuses.includes(`${Math.floor(status / 100)}xx`);
}

/** Whether a filter applies. The path is the one that was routed; the headers are as earlier filters left them. */
export function whenTest(when: When, plugins: Plugins): (request: ProxyRequest, head?: ResponseHead) => boolean {
  const { negate = false, statuses, responseHeaders = [] } = when;
  const conditions = conditionsOf(when, plugins);
  const matchPath = pathMatcher(when.path);
  const hasStatus = statuses && statusTest(statuses);
  const headerTests = responseHeaders.map((match) => [match.name.toLowerCase(), valueTest(match)] as const);
  const fitsResponse = ({ status, headers }: ResponseHead): boolean =>
    (hasStatus?.(status) ?? true) && headerTests.every(([name, test]) => test(joinedHeader(headers, name)));

  return ({ asked, headers }, head) => {
    const question = { ...asked, headers };
    const fitsRest = conditions.every(({ holds }) => holds(question)) && (!head || fitsResponse(head));
    const applies = (path: string | undefined): boolean =>
      path !== undefined && (fitsRest && matchPath(path) !== undefined) !== negate;
    // Either reading will do, so that no spelling of a path sheds a protection.
    return applies(asked.path) || applies(laxReading(asked.path));
  };
}
