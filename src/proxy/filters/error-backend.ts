import type { SpecOf } from "../../table/filters.ts";
import { forward } from "../actions/forward.ts";
import { dropHeaders } from "../http/headers.ts";
import { Backends } from "../upstream/backends.ts";
import type { Facilities, ResponseFilter } from "./filter.ts";
import { headerEdit } from "./headers.ts";
import { replaceResponse } from "./response-stage.ts";

export function errorBackend(
  { statuses, ownOnly, backend, headers }: SpecOf<"errorBackend">,
  facilities: Facilities,
): ResponseFilter {
  const backends = new Backends({ type: "forward", backends: [backend], upstream: {} }, facilities);
  const edit = headerEdit(headers, facilities);
  return ({ status }, request, next) => {
    if (!statuses.includes(status) || request.isGrpc || (ownOnly && request.reason === undefined)) return undefined;

    request.headers = edit(
      dropHeaders(request.headers, (name) => name.startsWith("content-")),
      request,
    );
    Object.assign(request, { path: "/", body: undefined, authority: request.exchange.authority });
    return replaceResponse(request, next, () => forward(request, backends));
  };
}
