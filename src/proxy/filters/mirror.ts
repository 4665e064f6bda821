import type { SpecOf } from "../../table/filters.ts";
import type { HeaderList } from "../http/headers.ts";
import { endToEndTrailers } from "../http/hop-by-hop.ts";
import type { BodySink } from "../http/message.ts";
import { Backends, type Choice } from "../upstream/backends.ts";
import type { BackendCall, BackendObserver, BackendRequest } from "../upstream/transport.ts";
import type { Facilities, RequestFilter } from "./filter.ts";
import { hostRenderer, urlRenderer } from "./url-parts.ts";

/** Per worker and filter. Beyond these, copies are dropped. */
const MAX_COPIES = 128;
const MAX_BACKLOG = 256 * 1024;
const SILENCE_TIMEOUT = 10_000;

export function mirror(
  { backendRef, percent, path, host, withoutBody }: SpecOf<"mirror">,
  facilities: Facilities,
): RequestFilter {
  const backends = new Backends({ type: "forward", backends: [backendRef], upstream: {} }, facilities);
  const copies = new Set<Copy>();
  const renderPath = path && urlRenderer(path, facilities);
  const renderHost = host && hostRenderer(host, facilities);

  return (request) => {
    if (Math.random() * 100 >= percent || copies.size >= MAX_COPIES || request.exchange.upgrade !== undefined)
      return undefined;
    const choice = backends.choose(request);
    if ("status" in choice) return undefined;
    const body = withoutBody ? undefined : request.body;
    const target = renderPath ? renderPath(request) : request.path + request.query;
    if (target === undefined) return undefined;
    const head = {
      method: request.method,
      target,
      authority: (renderHost?.(request) ?? request.authority) || choice.endpoint.name,
      headers: [...request.headers],
      bodyLength: body ? body.length : 0,
      upgrade: undefined,
      connectTimeout: backends.timeouts.connect,
    };
    const copy: Copy = new Copy(head, choice, () => copies.delete(copy));
    copies.add(copy);
    if (!body) return undefined;

    const tee = (sink: BodySink): BodySink => ({
      write: (chunk) => copy.write(chunk) && sink.write(chunk),
      end(trailers) {
        copy.end(trailers);
        sink.end(trailers);
      },
    });
    request.body = { length: body.length, pipe: (sink) => body.pipe(tee(sink)), resume: () => body.resume() };
    request.observe({ onClose: () => copy.abandonIfUnfinished() });
    return undefined;
  };
}

/** One mirrored request. It never asks its source to wait. */
class Copy implements BodySink, BackendObserver {
  readonly #call: BackendCall;
  readonly #onDone: () => void;
  readonly #timer = setTimeout(() => this.#finish(), SILENCE_TIMEOUT);
  #waiting: Buffer[] | undefined = [];
  #backlog = 0;
  #ending: { trailers: HeaderList | undefined } | undefined;
  #done = false;

  constructor(head: BackendRequest, { backend, endpoint }: Choice, onDone: () => void) {
    this.#onDone = onDone;
    this.#call = endpoint.transport(backend.dialect).send(head, this);
  }

  write(chunk: Buffer): true {
    if (this.#done) return true;
    this.#timer.refresh();
    this.#waiting?.push(chunk);
    if (this.#waiting || !this.#call.write(chunk)) this.#backlog += chunk.length;
    if (this.#backlog > MAX_BACKLOG) this.#finish();
    return true;
  }

  end(trailers?: HeaderList): void {
    this.#ending = { trailers: endToEndTrailers(trailers) };
    if (!this.#waiting && !this.#done) this.#call.end(this.#ending.trailers);
  }

  abandonIfUnfinished(): void {
    if (!this.#ending) this.#finish();
  }

  onConnected(call: BackendCall): void {
    for (const chunk of this.#waiting ?? []) call.write(chunk);
    this.#waiting = undefined;
    if (this.#ending) call.end(this.#ending.trailers);
  }

  onDrain(): void {
    this.#backlog = 0;
  }

  onInformation(): void {}
  onResponse(): void {}
  onUpgrade(): void {}
  onData = (): boolean => true;
  onEnd = (): void => this.#finish();
  onError = (): void => this.#finish();

  #finish(): void {
    this.#done = true;
    this.#waiting = undefined;
    clearTimeout(this.#timer);
    this.#call.cancel();
    this.#onDone();
  }
}
