import { Socket } from "node:net";
import { type Duplex, finished } from "node:stream";
import { TLSSocket } from "node:tls";
import { countSpent } from "../spent-buffers.ts";

export interface Traffic {
  bytesReceived: number;
  bytesSent: number;
}

export type Tunnel = typeof tunnel;

/** Closes a stream so that its peer sees a failure, not an end. */
export function breakOff(stream: Duplex): void {
  if (stream.destroyed) return;
  const plainTcp = stream instanceof Socket && !(stream instanceof TLSSocket);
  // Once a FIN is on its way, the system refuses a reset.
  if (plainTcp && !stream.writableEnded) stream.resetAndDestroy();
  else stream.destroy(new Error("the other side broke off"));
}

/** Joins two byte streams until both have ended, one breaks, or neither has sent anything for `idleTimeout`. */
export function tunnel(
  client: Duplex,
  backend: Duplex,
  idleTimeout: number,
  traffic: Traffic,
  gates?: { toBackend: Duplex; toClient: Duplex },
): void {
  const idle = setTimeout(() => {
    client.destroy();
    backend.destroy();
  }, idleTimeout);

  const relay = (from: Duplex, to: Duplex, counter: keyof Traffic, gate: Duplex | undefined): void => {
    from.allowHalfOpen = true;
    from
      .on("error", () => {})
      .on("data", (chunk: Buffer) => {
        traffic[counter] += chunk.length;
        countSpent(chunk.length);
        idle.refresh();
      })
      .once("close", () => {
        if (!from.readableEnded || from.errored) breakOff(to);
        // What `from` sent last may still be on its way out.
        else finished(to, { readable: false }, () => to.destroy());
        if (to.destroyed) clearTimeout(idle);
      });
    (gate ? from.pipe(gate) : from).pipe(to);
  };
  relay(client, backend, "bytesReceived", gates?.toBackend);
  relay(backend, client, "bytesSent", gates?.toClient);
  if (client.destroyed) breakOff(backend);
}
