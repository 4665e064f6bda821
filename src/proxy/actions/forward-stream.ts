import type { Socket } from "node:net";
import { proxyHeaderFor } from "../listeners/proxy-protocol.ts";
import type { Backends } from "../upstream/backends.ts";
import { openStream, type StreamCaller } from "./open-stream.ts";
import { breakOff, type Traffic, tunnel } from "./tunnel.ts";

/** What came of a TCP or TLS passthrough connection. */
export interface StreamOutcome extends Traffic {
  endpoint?: string;
  /** Why it never reached a backend. */
  reason?: string;
}

/** Joins a client's connection to an endpoint, byte for byte. The outcome fills in as it goes. */
export function forwardStream(client: Socket, clientAddress: string, backends: Backends): StreamOutcome {
  const outcome: StreamOutcome = { bytesReceived: 0, bytesSent: 0 };
  const caller: StreamCaller = {
    clientAddress,
    headers: [],
    get closed() {
      return client.destroyed;
    },
  };
  openStream(backends, caller, (backend) => {
    outcome.endpoint = caller.endpoint;
    if ("status" in backend) {
      outcome.reason = backend.reason;
      return breakOff(client);
    }
    if (backends.spec.sendsProxyHeader) backend.write(proxyHeaderFor(client, clientAddress));
    tunnel(client, backend, backends.timeouts.idle, outcome);
  });
  return outcome;
}
