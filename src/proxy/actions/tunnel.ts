import { Socket } from "node:net";
import { type Duplex, finished } from "node:stream";
import { TLSSocket } from "node:tls";
import { Countdown, Countdowns } from "../../network/countdown.ts";
import { countSpent } from "../spent-buffers.ts";
import { writeSoon } from "../write-batch.ts";

export interface Traffic {
  bytesReceived: number;
  bytesSent: number;
}

const COUNTDOWNS = new Countdowns(50);

export type Tunnel = typeof tunnel;

/** Closes a stream so that its peer sees a failure, not an end. */
export function breakOff(stream: Duplex): void {
  if (stream.destroyed) return;
  const plainTcp = stream instanceof Socket && !(stream instanceof TLSSocket);
  // Once a FIN is on its way, the system refuses a reset.
  if (plainTcp && !stream.writableEnded) stream.resetAndDestroy();
  else stream.destroy(new Error("the other side broke off"));
}

/**
 * Joins two byte streams until both have ended, one breaks, or neither has sent anything for `idleTimeout`.
 * Gives the stream that feeds the client.
 */
export function tunnel(
  client: Duplex,
  backend: Duplex,
  idleTimeout: number,
  traffic: Traffic,
  gates?: { toBackend: Duplex; toClient: Duplex },
): Duplex {
  const idle = new Countdown(COUNTDOWNS, {
    onTimeout() {
      client.destroy();
      backend.destroy();
    },
  });
  idle.start(idleTimeout);

  const relay = (from: Duplex, to: Duplex, counter: keyof Traffic, gate: Duplex | undefined): void => {
    const corked = { writeNow: () => to.uncork() };
    from.allowHalfOpen = true;
    from
      .on("error", () => {})
      .on("data", (chunk: Buffer) => {
        traffic[counter] += chunk.length;
        countSpent(chunk.length);
        idle.restart();
        if (to.writableCorked > 0) return;
        to.cork();
        writeSoon(corked);
      })
      .once("close", () => {
        to.uncork();
        if (!from.readableEnded || from.errored) breakOff(to);
        // What `from` sent last may still be on its way out.
        else finished(to, { readable: false }, () => to.destroy());
        if (to.destroyed) idle.stop();
      });
    (gate ? from.pipe(gate) : from).pipe(to);
  };
  relay(client, backend, "bytesReceived", gates?.toBackend);
  relay(backend, client, "bytesSent", gates?.toClient);
  if (client.destroyed) breakOff(backend);
  return gates?.toClient ?? backend;
}
