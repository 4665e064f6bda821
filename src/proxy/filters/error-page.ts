import type { SpecOf } from "../../table/filters.ts";
import type { Facilities, ResponseFilter } from "./filter.ts";
import { responseBody } from "./response-body.ts";
import { statusTest } from "./when.ts";

export function errorPage({ statuses, ...content }: SpecOf<"errorPage">, facilities: Facilities): ResponseFilter {
  const isError = statusTest(statuses);
  const replace = responseBody(content, facilities);
  return (head, request, next) => (isError(head.status) ? replace(head, request, next) : undefined);
}
