import type { SpecOf } from "../../table/filters.ts";
import { anySpellingOf, dropHeaders, type HeaderList } from "../http/headers.ts";
import type { ProxyRequest } from "../request.ts";
import type { Facilities, RequestFilter, ResponseFilter } from "./filter.ts";
import { type Extra, headerRenderer } from "./placeholders.ts";

type Edit = (headers: HeaderList, request: ProxyRequest, extra?: Extra) => HeaderList;

function namesLike(globs: string[]): (name: string) => boolean {
  const tests = globs.map((glob) => {
    const text = glob.replace(/^\*|\*$/g, "");
    const method = glob.endsWith("*") ? (glob.startsWith("*") ? "includes" : "startsWith") : "endsWith";
    return (name: string): boolean => name[method](text);
  });
  return (name) => tests.some((test) => test(name));
}

export function headerEdit(
  { set = {}, add = {}, remove = [], removeLike, omitEmpty }: SpecOf<"requestHeaders">,
  facilities: Facilities,
): Edit {
  const [isNamed, isLike] = [anySpellingOf([...remove, ...Object.keys(set)]), removeLike && namesLike(removeLike)];
  const isRemoved = isLike ? (name: string): boolean => isNamed(name) || isLike(name) : isNamed;
  const added = [...Object.entries(set), ...Object.entries(add)].map(
    ([name, parts]) => [name, headerRenderer(parts, facilities)] as const,
  );
  return (headers, request, extra) => {
    const edited = dropHeaders(headers, isRemoved);
    for (const [name, render] of added) {
      const value = render(request, extra);
      if (value !== "" || !omitEmpty) edited.push(name, value);
    }
    return edited;
  };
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
    head.headers = edit(head.headers, request);
    return undefined;
  };
}
