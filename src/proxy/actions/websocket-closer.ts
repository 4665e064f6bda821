import type { Duplex, Readable } from "node:stream";
import { closeFrame, FrameScanner } from "../http/websocket-frames.ts";

const GOING_AWAY = 1001;

const admitAll = (): boolean => true;

/**
 * Follows the frames that `source` pipes to `client`, and gives a function that ends them with a Close frame after the
 * one under way. The client's answer to that tells the backend.
 */
export function webSocketCloser(source: Readable, client: Duplex): () => void {
  const scanner = new FrameScanner();
  source.on("data", (chunk: Buffer) => scanner.scan(chunk, admitAll));

  return function close(): void {
    if (scanner.withinHeader) return void source.once("data", close);
    let owed = scanner.remaining;
    const finishFrame = (chunk: Buffer): void => {
      if (!client.writable) return;
      client.write(chunk.subarray(0, owed));
      owed -= chunk.length;
      if (owed <= 0) client.end(closeFrame(GOING_AWAY, false));
    };
    source.unpipe(client).on("data", finishFrame).resume();
    finishFrame(Buffer.alloc(0));
  };
}
