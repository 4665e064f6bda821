import type { HeaderList } from "../http/headers.ts";
import type { BodySink, ResponseHead, ResponseSink } from "../http/message.ts";
import { DISCARD } from "../http/message.ts";
import type { ProxyRequest } from "../request.ts";
import type { ResponseFilter } from "./filter.ts";

/** Puts a filter in the response's way, ahead of those that are there. */
export function interceptResponse(
  request: ProxyRequest,
  onBug: (error: unknown) => void,
  filter: ResponseFilter,
): void {
  request.response = new ResponseStage((head, _, next) => {
    try {
      return filter(head, request, next);
    } catch (error) {
      onBug(error);
      return replaceResponse(request, request, () => request.failWith(error));
    }
  }, request);
}

/** Discards the response that is under way, and has `answer` make another one for `next`. */
export function replaceResponse(request: ProxyRequest, next: ResponseSink, answer: () => void): BodySink {
  request.producer?.cancel();
  // Whoever made it goes on writing until this call returns.
  process.nextTick(() => {
    request.response = next;
    if (!request.closed) answer();
  });
  return DISCARD;
}

class ResponseStage implements ResponseSink {
  readonly #filter: ResponseFilter;
  readonly #request: ProxyRequest;
  readonly #next: ResponseSink;
  #body: BodySink;

  constructor(filter: ResponseFilter, request: ProxyRequest) {
    this.#filter = filter;
    this.#request = request;
    this.#next = request.response;
    this.#body = request.response;
  }

  start(head: ResponseHead): void {
    this.#request.head = head;
    const takeover = this.#filter(head, this.#request, this.#next);
    if (takeover) this.#body = takeover;
    else this.#next.start(head);
  }

  write(chunk: Buffer): boolean {
    return this.#body.write(chunk);
  }

  end(trailers?: HeaderList): void {
    this.#body.end(trailers);
  }

  abort(): void {
    this.#next.abort();
  }
}
