import type { SpecOf } from "../../table/filters.ts";
import { dropHeaders } from "../http/headers.ts";
import type { RequestBody } from "../http/message.ts";
import { contentOf, DESCRIBES_BODY } from "./content.ts";
import type { Facilities, RequestFilter } from "./filter.ts";

function fixedBody(bytes: Buffer): RequestBody {
  return {
    length: bytes.length,
    pipe(sink) {
      sink.write(bytes);
      sink.end();
    },
    resume() {},
  };
}

export function requestBody(spec: SpecOf<"requestBody">, facilities: Facilities): RequestFilter {
  const content = contentOf(spec, facilities);
  return (request) => {
    if (request.exchange.upgrade !== undefined) return undefined;
    const bytes = content.render(request);
    request.headers = [
      ...dropHeaders(request.headers, (name) => DESCRIBES_BODY.test(name)),
      "Content-Type",
      content.type,
    ];
    request.body = bytes.length > 0 ? fixedBody(bytes) : undefined;
    return undefined;
  };
}
