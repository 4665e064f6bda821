import { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import { toBytes } from "../../table/path.ts";
import type { Sensitive } from "../../table/sensitive.ts";
import { type HeaderList, headerSafe } from "../http/headers.ts";

const MAX_CHAIN_LENGTH = 6;
const CLIENT_AUTH = "1.3.6.1.5.5.7.3.2";

/** What a client showed when a handshake asked it for a certificate. */
export class ClientIdentity {
  /** The leaf first; empty if it showed none. */
  readonly #chain: X509Certificate[] = [];
  readonly #verdicts = new Map<Sensitive, boolean>();

  /** `authorities` are those that the handshake checked against. */
  constructor(socket: TLSSocket, authorities: Sensitive) {
    for (
      let link = socket.getPeerX509Certificate();
      link && this.#chain.length < MAX_CHAIN_LENGTH;
      link = link.issuerCertificate
    )
      this.#chain.push(link);
    this.#verdicts.set(authorities, socket.authorized);
  }

  get presented(): boolean {
    return this.#chain.length > 0;
  }

  /** A handshake has one set of authorities. A listener's and a host's may differ, and a host's may change under an open connection. */
  isTrustedBy(authorities: Sensitive): boolean {
    const trusted = this.#verdicts.get(authorities) ?? this.#leadsTo(authorities);
    this.#verdicts.set(authorities, trusted);
    return this.presented && trusted;
  }

  get headers(): HeaderList {
    const [leaf] = this.#chain;
    if (!leaf) return [];
    // RFC 4514 writes a name from its last part to its first.
    const distinguished = (name = ""): string => headerSafe(toBytes(name.split("\n").reverse().join(",")));
    return [
      ...["Client-Cert", `:${leaf.raw.toString("base64")}:`], // RFC 9440
      ...["X-Client-Cert-Subject", distinguished(leaf.subject), "X-Client-Cert-Issuer", distinguished(leaf.issuer)],
      ...[
        "X-Client-Cert-Serial",
        leaf.serialNumber,
        "X-Client-Cert-Fingerprint",
        leaf.fingerprint256.replaceAll(":", "").toLowerCase(),
      ],
    ];
  }

  #leadsTo(authorities: Sensitive): boolean {
    const roots = authorities
      .reveal()
      .split(/(?=-----BEGIN CERT)/)
      .filter((pem) => pem.startsWith("-----"))
      .map((pem) => new X509Certificate(pem));
    const isCurrent = ({ validFromDate, validToDate }: X509Certificate): boolean =>
      +validFromDate <= Date.now() && Date.now() <= +validToDate;
    const signed = (child: X509Certificate, issuer: X509Certificate | undefined): boolean =>
      issuer?.ca === true && isCurrent(issuer) && child.checkIssued(issuer) && child.verify(issuer.publicKey);
    const [leaf] = this.#chain;
    if (!leaf || !isCurrent(leaf) || leaf.keyUsage?.includes(CLIENT_AUTH) === false) return false;
    for (const [index, link] of this.#chain.entries()) {
      if (roots.some((root) => signed(link, root))) return true;
      if (!signed(link, this.#chain[index + 1])) return false;
    }
    return false;
  }
}
