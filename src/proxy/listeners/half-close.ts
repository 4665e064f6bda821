// A FIN from the client means either "that was my whole request" or "I have left". Only writing
// tells them apart: a client that has left answers with a reset, which fails the write after.
import type { Socket } from "node:net";

const STATUS_LINE_START = "HTTP/1.1 ";
const FIRST_PROBE_DELAY = 20;
const SILENCE_AFTER_FIN = 500;

/** While no response has begun, sends the bytes that every response begins with, one at a time. */
export function probeBeforeResponse(socket: Socket): void {
  const write = socket.write;
  let sent = 0;
  const probe = (): void => {
    if (!socket.writable) return;
    write.call(socket, STATUS_LINE_START.charAt(sent++));
    if (sent < STATUS_LINE_START.length) timer = setTimeout(probe, FIRST_PROBE_DELAY * 2 ** sent).unref();
  };
  let timer = setTimeout(probe, FIRST_PROBE_DELAY).unref();

  socket.write = ((head: string | Buffer, ...rest: unknown[]): boolean => {
    clearTimeout(timer);
    socket.write = write;
    return Reflect.apply(write, socket, [typeof head === "string" ? head.slice(sent) : head.subarray(sent), ...rest]);
  }) as typeof write;
}

/** Within a response nothing spare can be written, so one that then falls silent is taken as abandoned. */
export function closeIfSilent(socket: Socket): void {
  const written = socket.bytesWritten;
  setTimeout(() => {
    if (socket.bytesWritten === written && socket.writableLength === 0) socket.destroy();
    else if (!socket.destroyed) closeIfSilent(socket);
  }, SILENCE_AFTER_FIN).unref();
}
