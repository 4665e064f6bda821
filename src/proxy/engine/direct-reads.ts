import type { Socket } from "node:net";
import { copyOf } from "./read-buffer.ts";

const SHARED = Buffer.allocUnsafeSlow(64 * 1024);

/** What node:net makes of its `onread` option. */
interface Internals {
  _handle?: { useUserBuffer?(buffer: Buffer): void };
  [field: symbol]: unknown;
}

let fields: (symbol | undefined)[] | undefined;

/**
 * Sends what a socket reads from now on to `onData`, which returns false to stop the reading. That spares each read a
 * 64 KiB allocation and its way through the stream. node:net has `onread` for this, but not for a socket that it has
 * accepted, so its fields are set here. On a Node without them, `data` events go on.
 */
export function readDirectly(socket: Socket, onData: (chunk: Buffer) => boolean): void {
  const internals = socket as unknown as Internals;
  fields ??= ["kBuffer", "kBufferCb"].map((name) =>
    Object.getOwnPropertySymbols(socket).find(({ description }) => description === name),
  );
  const [buffer, callback] = fields;
  if (!buffer || !callback || !internals._handle?.useUserBuffer) return;
  internals[buffer] = SHARED;
  internals[callback] = (length: number): boolean => onData(copyOf(SHARED, 0, length));
  internals._handle.useUserBuffer(SHARED);
}
