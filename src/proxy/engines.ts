import type { ProtocolServer, ServerContext } from "./listeners/protocol-server.ts";
import type { ProxySettings } from "./settings.ts";
import type { Peer, PeerTls, Transport } from "./upstream/transport.ts";

/** What speaks HTTP/1, to clients and to backends. */
export interface Engine {
  Server: new (context: ServerContext) => ProtocolServer;
  Transport: new (peer: Peer, tls: PeerTls | undefined, maxHeaderSize: number) => Transport;
}

/** Only the one in use is loaded: undici alone costs some 24 MiB. */
export async function loadEngine(name: ProxySettings["engine"]): Promise<Engine> {
  if (name === "node") {
    const [{ NodeHttp1Server }, { UndiciTransport }] = await Promise.all([
      import("./listeners/node-http1-server.ts"),
      import("./upstream/undici-transport.ts"),
    ]);
    return { Server: NodeHttp1Server, Transport: UndiciTransport };
  }
  const [{ TunedServer }, { TunedTransport }] = await Promise.all([
    import("./engine/server.ts"),
    import("./engine/transport.ts"),
  ]);
  return { Server: TunedServer, Transport: TunedTransport };
}
