import { hash, verify, X509Certificate } from "node:crypto";
import { BasicOCSPResponse, CertID, OCSPRequest, OCSPResponse, Request, TBSRequest } from "@peculiar/asn1-ocsp";
import { AsnConvert, OctetString } from "@peculiar/asn1-schema";
import { AlgorithmIdentifier, Certificate } from "@peculiar/asn1-x509";
import type { Outbound } from "../outbound.ts";

export interface Staple {
  response: Buffer;
  validUntil: number;
}

const SHA1 = "1.3.14.3.2.26";
const OCSP_SIGNING = "1.3.6.1.5.5.7.3.9";
const DIGESTS: Record<string, string> = {
  "1.2.840.113549.1.1.11": "sha256",
  "1.2.840.113549.1.1.12": "sha384",
  "1.2.840.113549.1.1.13": "sha512",
  "1.2.840.10045.4.3.2": "sha256",
  "1.2.840.10045.4.3.3": "sha384",
  "1.2.840.10045.4.3.4": "sha512",
};
const TIMEOUT = 5_000;
const DEFAULT_VALIDITY = 3_600_000;

const sha1 = (bytes: ArrayBuffer): OctetString => new OctetString(hash("sha1", Buffer.from(bytes), "buffer"));

function identify(leaf: X509Certificate, issuer: X509Certificate): CertID {
  const [own, issuers] = [leaf, issuer].map(({ raw }) => AsnConvert.parse(raw, Certificate).tbsCertificate) as [
    Certificate["tbsCertificate"],
    Certificate["tbsCertificate"],
  ];
  return new CertID({
    hashAlgorithm: new AlgorithmIdentifier({ algorithm: SHA1, parameters: null }),
    issuerNameHash: sha1(AsnConvert.serialize(own.issuer)),
    issuerKeyHash: sha1(issuers.subjectPublicKeyInfo.subjectPublicKey),
    serialNumber: own.serialNumber,
  });
}

/** By the issuer, or by a responder that it has delegated to (RFC 6960 §4.2.2.2). */
function isSignedFor(
  { tbsResponseDataRaw, signatureAlgorithm, signature, certs = [] }: BasicOCSPResponse,
  issuer: X509Certificate,
): boolean {
  const delegates = certs
    .map((certificate) => new X509Certificate(Buffer.from(AsnConvert.serialize(certificate))))
    .filter((delegate) => delegate.keyUsage?.includes(OCSP_SIGNING) && delegate.verify(issuer.publicKey));
  const signed = Buffer.from(tbsResponseDataRaw ?? new ArrayBuffer(0));
  return [issuer, ...delegates].some(({ publicKey }) =>
    verify(DIGESTS[signatureAlgorithm.algorithm], signed, publicKey, Buffer.from(signature)),
  );
}

/** Throws unless the responder vouches for the certificate. Stapling anything else would make clients refuse it. */
export async function fetchStaple(
  url: string,
  leaf: X509Certificate,
  issuer: X509Certificate,
  outbound: Outbound,
): Promise<Staple> {
  const id = identify(leaf, issuer);
  const body = Buffer.from(
    AsnConvert.serialize(
      new OCSPRequest({ tbsRequest: new TBSRequest({ requestList: [new Request({ reqCert: id })] }) }),
    ),
  );
  const { body: response } = await outbound.call(url, {
    method: "POST",
    headers: ["Content-Type", "application/ocsp-request"],
    body,
    timeout: TIMEOUT,
  });
  const { responseStatus, responseBytes } = AsnConvert.parse(response, OCSPResponse);
  if (!responseBytes) throw new Error(`the responder answered with status ${responseStatus}`);
  const basic = AsnConvert.parse(responseBytes.response, BasicOCSPResponse);
  if (!isSignedFor(basic, issuer)) throw new Error("the response is not signed for the certificate's issuer");
  const about = basic.tbsResponseData.responses.find(({ certID }) =>
    Buffer.from(certID.serialNumber).equals(Buffer.from(id.serialNumber)),
  );
  if (about?.certStatus.good === undefined)
    throw new Error(`the certificate is ${about?.certStatus.revoked ? "revoked" : "unknown to the responder"}`);
  return { response, validUntil: +(about.nextUpdate ?? Date.now() + DEFAULT_VALIDITY) };
}
