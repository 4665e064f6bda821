import type { SpecOf } from "../../table/filters.ts";
import type { BodySink } from "../http/message.ts";
import { REFUSALS } from "../reply.ts";
import type { RequestFilter } from "./filter.ts";

export function bodyLimit({ maxSize }: SpecOf<"bodyLimit">): RequestFilter {
  return (request) => {
    const { body } = request;
    if (!body || body.length !== undefined) return (body?.length ?? 0) > maxSize ? REFUSALS.bodyTooLarge : undefined;

    let size = 0;
    const counting = (sink: BodySink): BodySink => ({
      write(chunk) {
        if (size > maxSize) return true;
        size += chunk.length;
        if (size <= maxSize) return sink.write(chunk);
        request.fail(REFUSALS.bodyTooLarge);
        return true;
      },
      end: (trailers) => void (size <= maxSize && sink.end(trailers)),
    });
    request.body = { length: undefined, pipe: (sink) => body.pipe(counting(sink)), resume: () => body.resume() };
    return undefined;
  };
}
