import type { SpecOf } from "../../table/filters.ts";
import { dropHeaders } from "../http/headers.ts";
import { DISCARD, hasNoBody } from "../http/message.ts";
import { contentOf, DESCRIBES_BODY } from "./content.ts";
import type { Facilities, ResponseFilter } from "./filter.ts";

export function responseBody(spec: SpecOf<"responseBody">, facilities: Facilities): ResponseFilter {
  const content = contentOf(spec, facilities);
  return ({ status, headers: original }, request, next) => {
    if (status === 204 || status === 304 || request.isGrpc) return undefined;
    const body = content.render(request);
    const headers = [
      ...dropHeaders(original, (name) => DESCRIBES_BODY.test(name)),
      "Content-Type",
      content.type,
      "Content-Length",
      String(body.length),
    ];
    const bodiless = body.length === 0 || hasNoBody(request.exchange.method, status);
    // The client does not wait for a body that it will not get.
    next.start({ status: status === 206 ? 200 : status, headers, bodiless });
    if (!bodiless) next.write(body);
    next.end();
    return DISCARD;
  };
}
