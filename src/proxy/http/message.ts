import { firstHeader, type HeaderList } from "./headers.ts";

/** Takes a body piece by piece. A body that is cut short never gets `end`. */
export interface BodySink {
  /** False asks the source to pause until it is resumed. */
  write(chunk: Buffer): boolean;
  end(trailers?: HeaderList): void;
}

export const DISCARD: BodySink = { write: () => true, end() {} };

export interface RequestBody {
  /** Undefined when the client did not say. */
  readonly length: number | undefined;
  /** Starts the flow, and tells a client that waits for `100 Continue` to send. Called at most once. */
  pipe(sink: BodySink): void;
  resume(): void;
}

export interface ResponseHead {
  status: number;
  statusText?: string | undefined;
  headers: HeaderList;
  /** Nothing follows the head. HTTP/2 says so in the same frame, which gRPC's trailers-only reply relies on. */
  bodiless: boolean;
}

export interface ResponseSink extends BodySink {
  start(head: ResponseHead): void;
  /** Breaks the response off in a way that the client cannot take for its end. */
  abort(): void;
}

export function hasNoBody(method: string, status: number): boolean {
  return method === "HEAD" || status === 204 || status === 304;
}

/** Server-sent events, as they are: of no stated length, and not encoded. */
export function isEventStream({ bodiless, headers }: ResponseHead): boolean {
  const isPlain = ["content-encoding", "content-length"].every((name) => firstHeader(headers, name) === undefined);
  return !bodiless && isPlain && /^text\/event-stream/i.test(firstHeader(headers, "content-type") ?? "");
}
