import type { SpecOf } from "../../table/filters.ts";
import { forward } from "../actions/forward.ts";
import { dropHeaders } from "../http/headers.ts";
import { DISCARD } from "../http/message.ts";
import { Backends } from "../upstream/backends.ts";
import type { Facilities, ResponseFilter } from "./filter.ts";
import { headerEdit } from "./headers.ts";

export function errorBackend(
  { statuses, ownOnly, backend, headers }: SpecOf<"errorBackend">,
  facilities: Facilities,
): ResponseFilter {
  const backends = new Backends({ type: "forward", backends: [backend], upstream: {} }, facilities);
  const edit = headerEdit(headers, facilities);
  return ({ status }, request, next) => {
    if (!statuses.includes(status) || request.isGrpc || (ownOnly && request.reason === undefined)) return undefined;
    request.producer?.cancel();
    request.headers = edit(
      dropHeaders(request.headers, (name) => name.startsWith("content-")),
      request,
    );
    Object.assign(request, { path: "/", body: undefined, authority: request.exchange.authority });
    // Whoever made the error goes on writing it until this call returns.
    process.nextTick(() => {
      request.response = next;
      if (!request.closed) forward(request, backends);
    });
    return DISCARD;
  };
}
