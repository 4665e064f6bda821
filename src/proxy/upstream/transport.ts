import type { Duplex } from "node:stream";
import type { SecureContext } from "node:tls";
import type { HeaderList } from "../http/headers.ts";
import type { BodySink, ResponseHead } from "../http/message.ts";

export interface Peer {
  readonly address: string;
  readonly port: number;
}

export interface PeerTls {
  readonly context: SecureContext;
  readonly serverName: string;
  readonly verify: boolean;
  readonly omitServerName?: boolean | undefined;
  readonly maxDepth?: number | undefined;
}

export interface BackendRequest {
  readonly method: string;
  readonly target: string;
  readonly authority: string;
  /** End-to-end headers only: the transport writes Host and its own framing. */
  readonly headers: HeaderList;
  /** Zero for no body, undefined for a body of unknown length. */
  readonly bodyLength: number | undefined;
  readonly upgrade: string | undefined;
  readonly connectTimeout: number;
}

/** One request in flight. After `cancel`, its observer hears nothing more. */
export interface BackendCall extends BodySink {
  /** Lets the response flow again after `onData` returned false. */
  resume(): void;
  cancel(): void;
}

/** Hears of one call, which ends in exactly one of `onEnd`, `onUpgrade` and `onError`. */
export interface BackendObserver {
  /** The request has a connection and its body may be written. The only event that can come before `send` returns. */
  onConnected(call: BackendCall): void;
  onDrain(): void;
  onInformation(status: number, headers: HeaderList): void;
  onResponse(head: ResponseHead): void;
  /** False pauses the response. */
  onData(chunk: Buffer): boolean;
  /** Nothing holds on to any chunk so far, so their memory may be used again. */
  readonly flushed?: boolean;
  onEnd(trailers: HeaderList | undefined): void;
  onUpgrade(headers: HeaderList, stream: Duplex): void;
  onError(error: BackendError): void;
}

/** The connections to one endpoint in one protocol. */
export interface Transport {
  /** Whether it holds any connection. */
  readonly inUse: boolean;
  send(request: BackendRequest, observer: BackendObserver): BackendCall;
  /** Closes idle connections now, and the others when their calls end. */
  close(): void;
}

export type Failure =
  "connectFailed" | "connectTimeout" | "tlsFailed" | "connectionLost" | "badResponse" | "responseTimeout";

export interface FailureFacts {
  /** The endpoint cannot have acted on the request, so any method may go again. */
  unprocessed?: boolean;
  /** A connection that had served before was closing: routine, and no mark against the endpoint. */
  stale?: boolean;
}

export class BackendError extends Error {
  readonly failure: Failure;
  readonly unprocessed: boolean;
  readonly stale: boolean;

  constructor(failure: Failure, message: string, { unprocessed = false, stale = false }: FailureFacts = {}) {
    super(message);
    this.failure = failure;
    this.unprocessed = unprocessed;
    this.stale = stale;
  }
}
