// Filters that set values of the request, and the tests that read them.
import type { Test } from "../../table/extensions.ts";
import type { SpecOf } from "../../table/filters.ts";
import { matchingPath } from "../../table/path.ts";
import { compilePattern } from "../../table/pattern.ts";
import type { ProxyRequest } from "../request.ts";
import type { Facilities, RequestFilter } from "./filter.ts";
import { renderer, respelt, verbatim } from "./placeholders.ts";

/** A value that is built from itself could otherwise double with each assignment. */
const MAX_VALUE_LENGTH = 64 * 1024;

export function assign({ name, value }: SpecOf<"assign">, facilities: Facilities): RequestFilter {
  const render = renderer(value, verbatim, facilities);
  return (request) => request.setValue(name, render(request).slice(0, MAX_VALUE_LENGTH));
}

export function setGroups(request: ProxyRequest, groups: Map<string, string>): void {
  for (let number = 1; number <= 9; number++) request.setValue(String(number), "");
  for (const [name, text] of groups) request.setValue(/^\d/.test(name) ? name : `var.${name.toLowerCase()}`, text);
}

export function capture({ subject, regex, flag }: SpecOf<"capture">, facilities: Facilities): RequestFilter {
  const pattern = compilePattern(regex);
  const render = subject && renderer(subject, verbatim, facilities);
  return (request) => {
    const groups = pattern.capture(render ? render(request) : matchingPath(request.path));
    if (!render) for (const [name, text] of groups ?? []) groups?.set(name, respelt(text));
    if (groups) setGroups(request, groups);
    return request.setValue(flag, groups ? "1" : "");
  };
}

export function allHold(tests: Test[], facilities: Facilities): (request: ProxyRequest) => boolean {
  const compiled = tests.map(({ subject, equals, sameAs, regex, negate = false }) => {
    const render = renderer(subject, verbatim, facilities);
    const pattern = regex === undefined ? undefined : compilePattern(regex);
    const wanted = sameAs ?? (equals === undefined ? undefined : [equals]);
    const expected = wanted && renderer(wanted, verbatim, facilities);
    const fits = (text: string, request: ProxyRequest): boolean =>
      pattern?.matches(text) ?? (expected === undefined ? text !== "" && text !== "0" : text === expected(request));
    return (request: ProxyRequest): boolean => fits(render(request), request) !== negate;
  });
  return (request) => compiled.every((holds) => holds(request));
}
