import type { Socket } from "node:net";
import { proxyHeaderFor } from "../listeners/proxy-protocol.ts";
import { REFUSALS } from "../reply.ts";
import type { Backends, Choice } from "../upstream/backends.ts";
import { connect } from "../upstream/connect.ts";
import type { Endpoint } from "../upstream/endpoint.ts";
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
  const caller = { clientAddress, headers: [] };
  const tried: Endpoint[] = [];

  const refuse = (reason: string): void => {
    outcome.reason = reason;
    breakOff(client);
  };

  const attempt = (choice: Choice): void => {
    const { pool, endpoint } = choice;
    outcome.endpoint = endpoint.name;
    tried.push(endpoint);
    endpoint.activeRequests++;
    pool.pendingRequests++;
    const backend = connect(endpoint, { timeout: backends.timeouts.connect }, (error) => {
      pool.pendingRequests--;
      if (!error) {
        pool.recordSuccess(endpoint);
        if (backends.spec.sendsProxyHeader) backend.write(proxyHeaderFor(client, clientAddress));
        return tunnel(client, backend, backends.timeouts.idle, outcome);
      }
      backends.recordFailure(choice);
      const next = client.destroyed ? undefined : backends.chooseAgain(choice, caller, tried, false);
      if (next) attempt(next);
      else refuse(REFUSALS[error.failure].reason);
    });
    backend.once("close", () => endpoint.activeRequests--);
  };

  const first = backends.choose(caller);
  if ("status" in first) refuse(first.reason);
  else attempt(first);
  return outcome;
}
