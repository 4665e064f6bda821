import type { SpecOf } from "../../table/filters.ts";
import { anywhere, compilePattern } from "../../table/pattern.ts";
import { joinedHeader } from "../http/headers.ts";
import { REFUSALS } from "../reply.ts";
import type { RequestFilter } from "./filter.ts";

/** Bounds the work. A client that can pad its name could as well change it. */
const EXAMINED_LENGTH = 1024;

export function userAgentFilter({ deny }: SpecOf<"userAgentFilter">): RequestFilter {
  const patterns = deny.map((source) => compilePattern(anywhere(source, true)));
  return ({ headers }) => {
    const agent = joinedHeader(headers, "user-agent")?.slice(0, EXAMINED_LENGTH) ?? "";
    return patterns.some((pattern) => pattern.matches(agent)) ? REFUSALS.forbidden : undefined;
  };
}
