import { dataOf } from "../../../api/core.ts";
import { quote } from "../../../api/diagnostic.ts";
import type { Objects } from "../../../api/objects.ts";
import type { Part } from "../../../table/filters.ts";
import type { ClientAuth } from "../../../table/table.ts";
import { parseCertificates } from "../../key-pair.ts";
import { search } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import { cue, type Script } from "../script.ts";
import type { SettingName, Settings } from "../settings.ts";
import { value } from "../variables.ts";

/** The table's key for the certificates under the Secret's `ca.crt`. */
export function authoritiesIn(secret: Objects["Secret"], source: SettingName, settings: Settings): string | undefined {
  const { name } = secret.metadata;
  const certificates = parseCertificates(dataOf(secret, "ca.crt"));
  if (certificates.length > 0) return settings.draft.addSecret(name, certificates.join(""));
  return settings.fail(source, "error", "InvalidRef", `Secret ${quote(name)} has no PEM certificate under ca.crt`);
}

export function clientAuthOf(scope: Scope, script: Script): ClientAuth | undefined {
  const { values, settings } = scope;
  const {
    "auth-tls-verify-client": mode = "on",
    "auth-tls-error-page": location,
    "auth-tls-match-cn": subject,
  } = values;
  if (values["auth-tls-secret"] === undefined) return undefined;
  const regex = subject && scope.attempt("auth-tls-match-cn", () => search(subject));
  if (regex)
    script.respond(
      cue("auth-tls-match-cn", { subject: [value("client_cert.subject")], regex, negate: true }),
      403,
      "client certificate unauthorized",
    );
  if (mode === "off") return undefined;

  const secret = settings.read("Secret", "auth-tls-secret");
  if (secret && dataOf(secret, "ca.crl"))
    settings.refuse("auth-tls-secret", "names a Secret with a ca.crl, and revocation is not checked.");
  if (mode === "on" && !values["ssl-redirect"] && !values["force-ssl-redirect"])
    settings.warn(
      "auth-tls-secret",
      "Differs",
      "closes the host to plain HTTP, which ingress-nginx lets through unchecked; set ssl-redirect",
    );
  return {
    ca: secret && authoritiesIn(secret, "auth-tls-secret", settings),
    required: mode === "on",
    acceptsUntrusted: mode === "optional_no_ca",
    maxDepth: values["auth-tls-verify-depth"] || 1,
    refusal: location ? { status: 302, location } : { status: 400 },
  };
}

/** A client's own headers of these names never pass, since an empty value removes them. */
export function certificateHeaders({ values }: Scope): Record<string, Part[]> {
  if (values["auth-tls-secret"] === undefined) return {};
  const passes = values["auth-tls-pass-certificate-to-upstream"];
  return {
    "ssl-client-verify": [value("client_cert.verify")],
    "ssl-client-subject-dn": [value("client_cert.subject")],
    "ssl-client-issuer-dn": [value("client_cert.issuer")],
    "ssl-client-cert": passes ? [value("client_cert.escaped_pem")] : [],
    ...(!passes && { "Client-Cert": [] }),
  };
}
