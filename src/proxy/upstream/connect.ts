import { connect as connectTcp, isIP, type OnReadOpts, type Socket } from "node:net";
import type { DetailedPeerCertificate } from "node:tls";
import { checkServerIdentity, connect as connectTls } from "node:tls";
import { BackendError, type Failure, type Peer, type PeerTls } from "./transport.ts";

export interface ConnectOptions {
  timeout: number;
  tls?: PeerTls | undefined;
  onread?: OnReadOpts;
  alpn?: "http/1.1" | "h2";
}

const TCP_KEEP_ALIVE_DELAY = 30_000;

/** Opens a connection and calls `done` once, unless the socket that it returns is destroyed first. */
export function connect(
  { address: host, port }: Peer,
  { timeout, tls, onread, alpn = "http/1.1" }: ConnectOptions,
  done: (error: BackendError | undefined) => void,
): Socket {
  const socket = tls
    ? connectTls({
        host,
        port,
        ...{ onread },
        secureContext: tls.context,
        // SNI cannot carry an address (RFC 6066 §3), but a certificate can.
        servername: tls.omitServerName || isIP(tls.serverName) ? "" : tls.serverName,
        checkServerIdentity: (_, certificate) =>
          checkServerIdentity(tls.serverName, certificate) ?? checkDepth(certificate as DetailedPeerCertificate, tls),
        rejectUnauthorized: tls.verify,
        ALPNProtocols: [alpn],
      })
    : connectTcp({ host, port, onread });

  let failure: Failure = "connectFailed";
  let settled = false;
  const settle = (error?: BackendError): void => {
    if (settled) return;
    settled = true;
    clearTimeout(timer);
    if (error) socket.destroy();
    done(error);
  };
  const fail = (kind: Failure, message: string): void => settle(new BackendError(kind, message, { unprocessed: true }));
  const timer = setTimeout(fail, timeout, "connectTimeout", `no connection within ${timeout} ms`);

  return socket
    .setNoDelay(true)
    .setKeepAlive(true, TCP_KEEP_ALIVE_DELAY)
    .once("connect", () => {
      if (tls) failure = "tlsFailed";
      else settle();
    })
    .once("secureConnect", () => settle())
    .on("error", (error) => fail(failure, error.message))
    .once("close", () => clearTimeout(timer));
}

function checkDepth(leaf: DetailedPeerCertificate, { maxDepth }: PeerTls): Error | undefined {
  if (maxDepth === undefined) return undefined;
  let link = leaf.issuerCertificate;
  for (let depth = 0; depth < maxDepth; depth++) link = link?.issuerCertificate;
  return link?.issuerCertificate && link.issuerCertificate !== link
    ? new Error("its certificate chain is too long")
    : undefined;
}
