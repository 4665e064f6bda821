import { firstHeader, type HeaderList } from "../http/headers.ts";
import { connect } from "../upstream/connect.ts";
import type { BackendRequest, Peer, Transport } from "../upstream/transport.ts";
import type { CheckDefinition } from "./definition.ts";

/** Checks an endpoint once, and gives what is wrong with it, if anything. */
export type Probe = () => Promise<string | undefined>;

export function tcpProbe(peer: Peer, { timeout }: CheckDefinition): Probe {
  return () =>
    new Promise((resolve) => {
      const socket = connect(peer, { timeout }, (error) => {
        socket.destroy();
        resolve(error?.message);
      });
    });
}

export function httpProbe(transport: Transport, authority: string, check: CheckDefinition): Probe {
  const request = { method: "GET", target: check.path, authority, headers: USER_AGENT };
  return async () => {
    const answer = await ask(transport, request, Buffer.alloc(0), check.timeout);
    if (typeof answer === "string") return answer;
    return (check.statuses?.includes(answer.status) ?? answer.status < 400) ? undefined : `status ${answer.status}`;
  };
}

/** A HealthCheckResponse whose field 1 is SERVING, after gRPC's five-byte prefix. */
const SERVING = Buffer.from([0x08, 0x01]);

export function grpcProbe(transport: Transport, authority: string, check: CheckDefinition): Probe {
  const headers = [...USER_AGENT, "content-type", "application/grpc", "te", "trailers"];
  const request = { method: "POST", target: "/grpc.health.v1.Health/Check", authority, headers };
  // The schema holds the name to 120 ASCII characters, so each length fits one byte.
  const message = Buffer.from([0x0a, check.service.length, ...Buffer.from(check.service)]);
  const body = Buffer.concat([Buffer.from([0, 0, 0, 0, message.length]), message]);
  return async () => {
    const answer = await ask(transport, request, body, check.timeout);
    if (typeof answer === "string") return answer;
    const status = firstHeader(answer.fields, "grpc-status");
    if (status !== "0") return `gRPC status ${status ?? "missing"}`;
    return answer.body.subarray(5, 7).equals(SERVING) ? undefined : "not serving";
  };
}

const USER_AGENT = ["User-Agent", "lintel-health-check"];
const KEPT_BODY_BYTES = 64;

interface Answer {
  status: number;
  /** Headers, then trailers. */
  fields: HeaderList;
  body: Buffer;
}

/** Gives the answer, or why none came. */
function ask(
  transport: Transport,
  head: Pick<BackendRequest, "method" | "target" | "authority" | "headers">,
  body: Buffer,
  timeout: number,
): Promise<Answer | string> {
  const { promise, resolve } = Promise.withResolvers<Answer | string>();
  const answer: Answer = { status: 0, fields: [], body: Buffer.alloc(0) };
  const call = transport.send(
    { ...head, bodyLength: body.length, upgrade: undefined, connectTimeout: timeout },
    {
      onConnected(sink) {
        if (body.length === 0) return;
        sink.write(body);
        sink.end();
      },
      onResponse: ({ status, headers }) => void Object.assign(answer, { status, fields: headers }),
      onData(chunk) {
        if (answer.body.length < KEPT_BODY_BYTES) answer.body = Buffer.concat([answer.body, chunk]);
        return true;
      },
      onEnd: (trailers = []) => resolve({ ...answer, fields: [...answer.fields, ...trailers] }),
      // A kept connection that the endpoint had just closed says nothing of its health.
      onError: (error) =>
        resolve(error.stale && !error.unprocessed ? ask(transport, head, body, timeout) : error.message),
      onUpgrade: (_, stream) => stream.destroy(),
      onInformation() {},
      onDrain() {},
    },
  );
  const timer = setTimeout(() => {
    call.cancel();
    resolve(`no answer within ${timeout} ms`);
  }, timeout);
  return promise.finally(() => clearTimeout(timer));
}
