import { once } from "node:events";
import type { AddressInfo, Server } from "node:net";
import { hostAndPort } from "../../network/addresses.ts";
import { OperatorError } from "../../telemetry/operator-error.ts";
import type { BindAddress } from "../settings.ts";

const BACKLOG = 4096;

const CAUSES: Record<string, string> = {
  EADDRINUSE: "the address is in use",
  EACCES: "this user may not use that port",
  EADDRNOTAVAIL: "this machine has no such address",
  ENOTFOUND: "the name does not resolve",
};

/** Gives the address that `server` was bound to, in which port 0 has become a real one. */
export async function bind(server: Server, name: string, { host, port }: BindAddress): Promise<AddressInfo> {
  try {
    await once(server.listen({ host, port, backlog: BACKLOG }), "listening");
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new OperatorError(`listener ${name} cannot use ${hostAndPort(host ?? "", port)}: ${CAUSES[code] ?? message}`);
  }
  return server.address() as AddressInfo;
}
