import { createSocket } from "node:dgram";
import { once } from "node:events";
import { hostAndPort } from "../../network/addresses.ts";
import { messageOf } from "../../telemetry/log.ts";
import { OperatorError } from "../../telemetry/operator-error.ts";
import type { Http3Settings } from "../settings.ts";
import { PACKAGE } from "./quic.ts";

/** Fails early if the workers could not serve HTTP/3. Gives the address, and writes it into the settings. */
export async function prepareHttp3(settings: Http3Settings): Promise<string> {
  try {
    import.meta.resolve(PACKAGE);
  } catch {
    throw new OperatorError(
      `--http3 needs the package ${PACKAGE}; install it beside Lintel, or build the image with --build-arg HTTP3=true`,
    );
  }
  const socket = createSocket(settings.host?.includes(":") ? "udp6" : "udp4");
  await once(socket.bind(settings.port, settings.host), "listening").catch((error) => {
    throw new OperatorError(`--http3 cannot use UDP port ${settings.port}: ${messageOf(error)}`);
  });
  ({ address: settings.host, port: settings.port } = socket.address());
  await once(socket.close(), "close");
  return hostAndPort(settings.host, settings.port);
}
