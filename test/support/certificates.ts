import { KeyObject, webcrypto } from "node:crypto";
import * as x509 from "@peculiar/x509";

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
export const DAY = 86_400_000;

/** Makes a certificate for `names`, signed by `issuer` or by itself. */
export async function issue(
  names,
  { issuer = undefined, authority = false, from = -DAY, until = 30 * DAY, extensions = [] } = {},
) {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const subject = `CN=${names[0]}`;
  const certificate = await x509.X509CertificateGenerator.create({
    subject,
    issuer: issuer?.subject ?? subject,
    publicKey: keys.publicKey,
    signingKey: (issuer?.keys ?? keys).privateKey,
    signingAlgorithm: ALGORITHM,
    notBefore: new Date(Date.now() + from),
    notAfter: new Date(Date.now() + until),
    extensions: [
      authority
        ? new x509.BasicConstraintsExtension(true, undefined, true)
        : new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: "dns", value }))),
      ...extensions,
    ],
  });
  const leaf = `${certificate.toString("pem")}\n`;
  const key = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" });
  return {
    subject,
    keys,
    key,
    leaf,
    cert: leaf + (issuer?.cert ?? ""),
    serial: certificate.serialNumber.toUpperCase(),
  };
}

export const authority = await issue(["Lintel test authority"], { authority: true });

export const signed = (...names) => issue(names, { issuer: authority });
