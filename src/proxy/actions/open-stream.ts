import type { Socket } from "node:net";
import { REFUSALS, type Reply } from "../reply.ts";
import type { Backends, Choice } from "../upstream/backends.ts";
import type { Caller } from "../upstream/balancer.ts";
import { connect } from "../upstream/connect.ts";
import type { Endpoint } from "../upstream/endpoint.ts";

export interface StreamCaller extends Caller {
  /** Set to each endpoint as it is tried. */
  endpoint?: string | undefined;
  /** Nobody waits for the connection any more. */
  readonly closed: boolean;
}

/** Opens a bare connection to one of `backends`, going on to another endpoint if one refuses. */
export function openStream(backends: Backends, caller: StreamCaller, done: (outcome: Socket | Reply) => void): void {
  const tried: Endpoint[] = [];
  const attempt = (choice: Choice): void => {
    const { pool, endpoint } = choice;
    caller.endpoint = endpoint.name;
    tried.push(endpoint);
    endpoint.activeRequests++;
    pool.pendingRequests++;
    const socket = connect(endpoint, { timeout: backends.timeouts.connect }, (error) => {
      pool.pendingRequests--;
      if (!error) {
        pool.recordSuccess(endpoint);
        return done(socket);
      }
      backends.recordFailure(choice);
      const next = caller.closed ? undefined : backends.chooseAgain(choice, caller, tried, false);
      if (next) attempt(next);
      else done(REFUSALS[error.failure]);
    });
    socket.once("close", () => endpoint.activeRequests--);
  };

  const first = backends.choose(caller);
  if ("status" in first) done(first);
  else attempt(first);
}
