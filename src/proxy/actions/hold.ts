import type { Scaling } from "../../table/upstream.ts";
import type { Facilities, Handler } from "../filters/filter.ts";
import { REFUSALS } from "../reply.ts";
import type { Backends } from "../upstream/backends.ts";

/** Holds requests while the rule's backends have no endpoint, and asks for their Deployment to be started. */
export function holdUntilUp(send: Handler, backends: Backends, scaling: Scaling, { demand }: Facilities): Handler {
  const pools = backends.all.flatMap(({ pool }) => pool ?? []);
  return (request) => {
    const empty = pools.find(({ endpoints }) => endpoints.length === 0);
    if (!empty) return send(request);
    if (empty.waiters.size >= scaling.maxHeld) return request.reply(REFUSALS.tooManyHeld);

    const stop = (): void => {
      clearTimeout(timer);
      empty.waiters.delete(release);
    };
    const release = (): void => {
      stop();
      send(request);
    };
    const timer = setTimeout(() => request.fail(REFUSALS.startTimeout), scaling.maxWait);
    request.producer = { resume() {}, cancel: stop };
    if (empty.waiters.add(release).size === 1) demand.report();
  };
}
