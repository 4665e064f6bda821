import type { Action } from "../../table/table.ts";
import { contentOf } from "../filters/content.ts";
import type { Facilities, Handler } from "../filters/filter.ts";
import { headerEdit } from "../filters/headers.ts";

export function respond(
  { status, headers: set, ...body }: Extract<Action, { type: "respond" }>,
  facilities: Facilities,
): Handler {
  const content = contentOf(body, facilities);
  const edit = headerEdit({ set }, facilities);
  const extra = new Map([["status", String(status)]]);
  return (request) => {
    const bytes = content.render(request, extra);
    const headers = edit(bytes.length > 0 ? ["Content-Type", content.type] : [], request, extra);
    request.reply({ status, headers, body: bytes, reason: "respond" });
  };
}
