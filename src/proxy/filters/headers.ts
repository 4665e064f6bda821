import type { SpecOf } from "../../table/filters.ts";
import { anySpellingOf, dropHeaders, type HeaderList } from "../http/headers.ts";
import type { ProxyRequest } from "../request.ts";
import type { Facilities, RequestFilter, ResponseFilter } from "./filter.ts";
import { type Extra, headerRenderer } from "./placeholders.ts";

type Edit = (headers: HeaderList, request: ProxyRequest, extra?: Extra) => HeaderList;

export function headerEdit(
  { set = {}, add = {}, remove = [] }: SpecOf<"requestHeaders">,
  facilities: Facilities,
): Edit {
  const isReplaced = anySpellingOf([...remove, ...Object.keys(set)]);
  const added = [...Object.entries(set), ...Object.entries(add)].map(
    ([name, parts]) => [name, headerRenderer(parts, facilities)] as const,
  );
  return (headers, request, extra) => [
    ...dropHeaders(headers, isReplaced),
    ...added.flatMap(([name, render]) => [name, render(request, extra)]),
  ];
}

export function requestHeaders(spec: SpecOf<"requestHeaders">, facilities: Facilities): RequestFilter {
  const edit = headerEdit(spec, facilities);
  return (request) => {
    request.headers = edit(request.headers, request);
    return undefined;
  };
}

export function responseHeaders(spec: SpecOf<"responseHeaders">, facilities: Facilities): ResponseFilter {
  const edit = headerEdit(spec, facilities);
  return (head, request) => {
    head.headers = edit(head.headers, request, new Map([["status", String(head.status)]]));
    return undefined;
  };
}
