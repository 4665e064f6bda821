import { createSecureContext } from "node:tls";
import type { Sensitive } from "../../table/sensitive.ts";
import type { Backend, BackendTls } from "../../table/upstream.ts";
import type { Engine } from "../engines.ts";
import { Http2Transport } from "./http2-transport.ts";
import type { Peer, PeerTls, Transport } from "./transport.ts";

/** A protocol with its TLS settings. Rules with the same dialect share their connections to an endpoint. */
export interface Dialect {
  readonly key: string;
  open(peer: Peer): Transport;
}

export interface DialectContext {
  readonly secrets: ReadonlyMap<string, Sensitive>;
  readonly maxHeaderSize: number;
  readonly engine: Engine;
}

export function dialectOf({ protocol, tls }: Pick<Backend, "protocol" | "tls">, context: DialectContext): Dialect {
  let peerTls: PeerTls | undefined;
  // Read now: by the time of a retry, a rotation may have taken these out of the table.
  const [ca, keyPair] = [tls?.ca, tls?.keyPair].map((id) => (id === undefined ? id : context.secrets.get(id)));
  return {
    key: tls ? `${protocol} ${JSON.stringify(tls)}` : protocol,
    open(peer) {
      peerTls ??= tls && createPeerTls(tls, ca, keyPair);
      const http1 = new context.engine.Transport(peer, peerTls, context.maxHeaderSize);
      const multiplexed = protocol === "H2" || protocol === "H2C";
      return multiplexed ? new Http2Transport(peer, peerTls, context.maxHeaderSize, http1) : http1;
    },
  };
}

function createPeerTls(tls: BackendTls, ca: Sensitive | undefined, keyPair: Sensitive | undefined): PeerTls {
  const context = createSecureContext({
    ...tls.policy,
    ca: ca?.reveal(),
    cert: keyPair?.reveal(),
    key: keyPair?.reveal(),
  });
  const { serverName, insecureSkipVerify, omitServerName, maxDepth } = tls;
  return { context, serverName, omitServerName, maxDepth, verify: !insecureSkipVerify };
}
