import type { Duplex } from "node:stream";
import { Countdown, Countdowns, type Timed } from "../../network/countdown.ts";
import { grpcTrailers } from "../http/grpc.ts";
import { firstHeader, type HeaderList } from "../http/headers.ts";
import { endToEnd, endToEndTrailers } from "../http/hop-by-hop.ts";
import { isEventStream, type ResponseHead } from "../http/message.ts";
import { isWebSocket } from "../http/websocket.ts";
import { PiecePacker } from "../piece-packer.ts";
import { REFUSALS, type Reply } from "../reply.ts";
import type { Producer, ProxyRequest } from "../request.ts";
import { affinityCookie } from "../upstream/affinity.ts";
import type { Backends, Choice } from "../upstream/backends.ts";
import type { Endpoint } from "../upstream/endpoint.ts";
import { type BackendCall, BackendError, type BackendObserver } from "../upstream/transport.ts";
import { ReplayableBody } from "./replayable-body.ts";
import { tunnel } from "./tunnel.ts";
import { webSocketCloser } from "./websocket-closer.ts";

const IDEMPOTENT_METHODS = new Set(["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE", "QUERY"]);
const MAX_INTERIM_RESPONSES = 16;
const COUNTDOWNS = new Countdowns(50);

/** Sends a request to one of `backends` and streams the answer back. */
export function forward(request: ProxyRequest, backends: Backends, choice = backends.choose(request)): void {
  if ("status" in choice) request.reply(choice);
  else new Forwarding(request, backends, choice).start();
}

/** The methods below follow the order of a request's life. */
class Forwarding implements BackendObserver, Producer, Timed {
  readonly #request: ProxyRequest;
  readonly #backends: Backends;
  readonly #body: ReplayableBody | undefined;
  readonly #packer = new PiecePacker();
  #choice: Choice;
  #tried: Endpoint[] | undefined;
  #call: BackendCall | undefined;
  /** Each piece of either body starts it again. */
  readonly #silence = new Countdown(COUNTDOWNS, this);
  #interimResponses = 0;
  #responding = false;
  #inFlight = false;
  #head: ResponseHead | undefined;
  #closeWebSocket: (() => void) | undefined;

  constructor(request: ProxyRequest, backends: Backends, choice: Choice) {
    this.#request = request;
    this.#backends = backends;
    this.#choice = choice;
    this.#body =
      request.body &&
      new ReplayableBody(request.body, (bytes, blocked) => {
        const { send, response } = backends.timeouts;
        request.bytesReceived += bytes;
        if (send && this.#inFlight && !this.#responding) this.#silence.start(blocked ? send : response);
        else this.#silence.restart();
      });
    request.producer = this;
  }

  start(): void {
    const { method, path, query, authority, headers, body, exchange } = this.#request;
    const { backend, pool, endpoint } = this.#choice;
    this.#request.endpoint = endpoint.name;
    this.#inFlight = true;
    endpoint.activeRequests++;
    pool.pendingRequests++;
    this.#call = endpoint.transport(backend.dialect).send(
      {
        method,
        target: path + query,
        authority: authority || endpoint.name,
        headers,
        bodyLength: body ? body.length : 0,
        upgrade: exchange.upgrade,
        connectTimeout: this.#backends.timeouts.connect,
      },
      this,
    );
  }

  onConnected(call: BackendCall): void {
    const { timeouts, spec } = this.#backends;
    // A gRPC server sends its head with its first message, which on a stream may be long in coming.
    const patient = this.#request.isGrpc && spec.timeouts?.response === undefined;
    this.#silence.start(patient ? timeouts.idle : timeouts.response);
    this.#body?.sendTo(call);
  }

  onDrain(): void {
    if (this.#backends.timeouts.send && !this.#responding) this.#silence.start(this.#backends.timeouts.response);
    this.#body?.resume();
  }

  onInformation(status: number, headers: HeaderList): void {
    if (++this.#interimResponses > MAX_INTERIM_RESPONSES) this.#giveUp(REFUSALS.badResponse);
    // The client's own expectation was answered when its body was first read.
    else if (status > 101) this.#request.exchange.inform(status, endToEnd(headers));
  }

  onResponse(head: ResponseHead): void {
    const { exchange, response } = this.#request;
    // To an HTTP/2 client, any 2xx would mean that its upgrade was granted (RFC 8441 §5).
    if (exchange.upgrade !== undefined && exchange.httpVersion === "2" && head.status < 300) {
      return this.#giveUp(REFUSALS.badResponse);
    }
    const next =
      this.#backends.spec.retry?.statuses?.includes(head.status) && this.#maySendAgain() && this.#chooseAgain(false);
    if (next) {
      this.cancel();
      return this.#retry(next);
    }
    head.headers = this.#accept(head.headers);
    this.#head = head;
    this.#silence.start(this.#backends.timeouts.idle);
    response.start(head);
  }

  onData(chunk: Buffer): boolean {
    this.#silence.restart();
    return this.#request.response.write(this.#packer.pack(chunk));
  }

  get flushed(): boolean {
    // A filter that wraps the response may keep what it is given.
    return this.#request.response === this.#request && this.#request.exchange.flushed === true;
  }

  keepAlive(): void {
    this.#silence.restart();
  }

  resume(): void {
    this.#silence.restart();
    if (this.#inFlight) this.#call?.resume();
  }

  onEnd(trailers: HeaderList | undefined): void {
    // The countdown runs on: the client has yet to take what is buffered.
    this.#endAttempt();
    this.#request.response.end(endToEndTrailers(trailers));
  }

  onUpgrade(headers: HeaderList, backend: Duplex): void {
    const protocol = firstHeader(headers, "upgrade") ?? this.#request.exchange.upgrade ?? "";
    const client = this.#request.switchProtocols(protocol, this.#accept(headers));
    const { endpoint } = this.#choice;
    this.#silence.stop();
    this.#endAttempt();
    endpoint.activeRequests++;
    backend.once("close", () => endpoint.activeRequests--);
    const source = (this.#request.tunnel ?? tunnel)(client, backend, this.#backends.timeouts.idle, this.#request);
    if (isWebSocket(protocol)) this.#closeWebSocket = webSocketCloser(source, client);
  }

  onError(error: BackendError): void {
    this.#silence.stop();
    this.#endAttempt();
    this.#request.detail = error.message;
    if (!error.stale && !this.#responding) this.#backends.recordFailure(this.#choice);
    const next = this.#isRetried(error) && this.#maySendAgain(error.unprocessed) && this.#chooseAgain(error.stale);
    if (next) this.#retry(next);
    else this.#giveUp(REFUSALS[error.failure]);
  }

  #retry(next: Choice): void {
    this.#choice = next;
    this.#request.retries++;
    this.start();
  }

  cancel(): void {
    this.#silence.stop();
    if (!this.#inFlight) return;
    this.#call?.cancel();
    this.#endAttempt();
  }

  dismiss(): void {
    if (!this.#inFlight) return this.#closeWebSocket?.();
    if (!this.#head || !isEventStream(this.#head)) return this.#giveUp(REFUSALS.shuttingDown);
    // Its client drops an unfinished event, and connects again.
    this.cancel();
    this.#request.response.end();
  }

  /** Notes that the endpoint has answered, and gives the headers for the client. */
  #accept(received: HeaderList): HeaderList {
    const { backend, pool, endpoint, session } = this.#choice;
    this.#responding = true;
    this.#request.detail = undefined;
    this.#body?.commit();
    pool.pendingRequests--;
    pool.recordSuccess(endpoint);
    const headers = endToEnd(received);
    if (backend.affinity && session)
      headers.push("Set-Cookie", affinityCookie(backend.affinity, session, this.#request.secure));
    return headers;
  }

  #isRetried({ failure, stale }: BackendError): boolean {
    const { onTimeout = false, except } = this.#backends.spec.retry ?? {};
    return failure === "responseTimeout" ? onTimeout : stale || !except?.includes(failure);
  }

  #maySendAgain(unprocessed = false): boolean {
    const { nonIdempotent, within } = this.#backends.spec.retry ?? {};
    if (this.#responding || this.#body?.replayable === false) return false;
    if (within !== undefined && performance.now() - this.#request.startedAt > within) return false;
    if (unprocessed || nonIdempotent) return true;
    // The endpoint may have acted on the request, so only idempotent ones go again (RFC 9110 §9.2.2).
    const { method, headers } = this.#request;
    return IDEMPOTENT_METHODS.has(method) || firstHeader(headers, "idempotency-key") !== undefined;
  }

  #chooseAgain(stale: boolean): Choice | undefined {
    this.#tried ??= [];
    this.#tried.push(this.#choice.endpoint);
    return this.#backends.chooseAgain(this.#choice, this.#request, this.#tried, stale);
  }

  onTimeout(): void {
    if (!this.#inFlight) return this.#request.response.abort();
    if (this.#body?.awaitsClient && !this.#responding) return this.#giveUp(REFUSALS.clientTimeout);
    this.#call?.cancel();
    this.onError(new BackendError("responseTimeout", "nothing moved within the timeout"));
  }

  #giveUp(refusal: Reply): void {
    const request = this.#request;
    this.cancel();
    if (!this.#responding) return request.reply(refusal);
    request.reason = refusal.reason;
    if (request.isGrpc) request.response.end(grpcTrailers(refusal));
    else request.response.abort();
  }

  #endAttempt(): void {
    this.#inFlight = false;
    this.#body?.detach();
    this.#choice.endpoint.activeRequests--;
    if (!this.#responding) this.#choice.pool.pendingRequests--;
  }
}
