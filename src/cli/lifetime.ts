import { flushAndExit } from "../telemetry/stdout.ts";

export interface Service {
  start(): Promise<void>;
  stop(): Promise<void>;
}

/** Runs a service until it is told to stop, by a signal or by the death of the process that supervises it. */
export async function runUntilStopped(service: Service): Promise<never> {
  const { promise: stopRequested, resolve } = Promise.withResolvers<unknown>();
  // The handlers stay, because a terminal and a supervisor may each deliver the same signal.
  for (const event of ["SIGINT", "SIGTERM", "SIGHUP", "disconnect"]) process.on(event, resolve);
  if (process.send && !process.connected) resolve(undefined);
  const started = service.start().then(() => process.connected && process.send?.("started"));
  await Promise.race([started.then(() => stopRequested), stopRequested]);
  await service.stop();
  return flushAndExit(0);
}
