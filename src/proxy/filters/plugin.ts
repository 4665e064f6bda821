import type { PluginReply } from "../../plugins/plugin.ts";
import type { SpecOf } from "../../table/filters.ts";
import { dropHeaders, type HeaderList, headerPairs, headerSafe } from "../http/headers.ts";
import { endToEnd } from "../http/hop-by-hop.ts";
import { guarded, instantiate, PluginError, viewOf } from "../plugin-calls.ts";
import type { Reply } from "../reply.ts";
import type { Facilities, RequestFilter } from "./filter.ts";
import { interceptResponse } from "./response-stage.ts";

const FRAMING = /^(?:content-length|host|expect|te)$/i;

/** A plugin's headers, with those that frame the message as they were in `original`. */
function written(headers: Headers, original: HeaderList): HeaderList {
  const own = [...headers].flatMap(([name, value]) => [name, headerSafe(value)]);
  return [...endToEnd(own, FRAMING), ...dropHeaders(original, (name) => !FRAMING.test(name))];
}

function replyOf({ status, headers, body = "" }: PluginReply): Reply {
  if (!Number.isInteger(status) || status < 200 || status > 599)
    throw new Error("a reply needs a status from 200 to 599");
  return { status, headers: written(new Headers(headers), []), body: Buffer.from(body), reason: "plugin" };
}

export function plugin(spec: SpecOf<"plugin">, { plugins, onBug }: Facilities): RequestFilter {
  const filter = instantiate(plugins.filters, spec);
  return async (request) => {
    const view = viewOf({ ...request.asked, headers: request.headers });
    if (filter.onResponse)
      interceptResponse(request, onBug, (head) => {
        const headers = new Headers(headerPairs(head.headers));
        const result: unknown = guarded(spec.name, () => filter.onResponse?.({ status: head.status, headers }, view));
        Promise.resolve(result).catch((cause) => onBug(new PluginError(spec.name, cause)));
        head.headers = written(headers, head.headers);
        return undefined;
      });
    try {
      const reply = await filter.onRequest?.(view);
      request.headers = written(view.headers, request.headers);
      return reply && replyOf(reply);
    } catch (cause) {
      throw new PluginError(spec.name, cause);
    }
  };
}
