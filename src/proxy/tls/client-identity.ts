import { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import { toBytes } from "../../table/path.ts";
import type { Sensitive } from "../../table/sensitive.ts";
import { type HeaderList, headerSafe } from "../http/headers.ts";

const MAX_CHAIN_LENGTH = 6;
const CLIENT_AUTH = "1.3.6.1.5.5.7.3.2";

// RFC 4514 writes a name from its last part to its first.
const distinguished = (name = ""): string => headerSafe(toBytes(name.split("\n").reverse().join(",")));
const plainHex = (fingerprint: string): string => fingerprint.replaceAll(":", "").toLowerCase();

const FIELDS: Record<string, (leaf: X509Certificate) => string> = {
  subject: ({ subject }) => distinguished(subject),
  issuer: ({ issuer }) => distinguished(issuer),
  serial: ({ serialNumber }) => serialNumber,
  sha1: ({ fingerprint }) => plainHex(fingerprint),
  sha256: ({ fingerprint256 }) => plainHex(fingerprint256),
  rfc9440: ({ raw }) => `:${raw.toString("base64")}:`,
  escaped_pem: (leaf) => encodeURIComponent(leaf.toString()),
};

const IDENTITY_HEADERS = {
  "Client-Cert": "rfc9440",
  "X-Client-Cert-Subject": "subject",
  "X-Client-Cert-Issuer": "issuer",
  "X-Client-Cert-Serial": "serial",
  "X-Client-Cert-Fingerprint": "sha256",
};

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

  /** How many authorities it showed between its own certificate and the root. */
  get depth(): number {
    return this.#chain.slice(1).filter(({ subject, issuer }) => subject !== issuer).length;
  }

  describe(field: string): string | undefined {
    const [leaf] = this.#chain;
    return leaf && FIELDS[field]?.(leaf);
  }

  get headers(): HeaderList {
    return this.presented
      ? Object.entries(IDENTITY_HEADERS).flatMap(([name, field]) => [name, this.describe(field) ?? ""])
      : [];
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
