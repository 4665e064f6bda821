import type { Socket } from "node:net";

/** Reads the start of a connection. Undefined asks for more bytes, so a reader must bound its own appetite. */
export type Reader<Value> = (bytes: Buffer) => { value: Value; consumed: number } | undefined;

/** Gives `read` the socket's first bytes and puts back what it does not consume. Undefined: the peer left first. */
export function peek<Value>(socket: Socket, read: Reader<Value>): Promise<Value | undefined> {
  const { promise, resolve } = Promise.withResolvers<Value | undefined>();
  let bytes: Buffer | undefined;
  const finish = (value?: Value): void => {
    socket.off("data", onData).off("end", onGone).off("close", onGone);
    resolve(value);
  };
  const onGone = (): void => finish();
  const onData = (chunk: Buffer): void => {
    bytes = bytes ? Buffer.concat([bytes, chunk]) : chunk;
    const result = read(bytes);
    if (!result) return;
    socket.pause();
    finish(result.value);
    if (result.consumed < bytes.length) socket.unshift(bytes.subarray(result.consumed));
  };
  socket.on("data", onData).on("end", onGone).on("close", onGone).resume();
  return promise;
}

/** Whether `bytes` begin with `prefix`; undefined while there are too few to tell. */
export function beginsWith(bytes: Buffer, prefix: Buffer): boolean | undefined {
  const length = Math.min(bytes.length, prefix.length);
  if (bytes.compare(prefix, 0, length, 0, length) !== 0) return false;
  return length === prefix.length ? true : undefined;
}
