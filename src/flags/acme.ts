import type { AcmeSettings } from "../certificates/settings.ts";
import { defaulted, optional, toggle, UsageError, type Values } from "./flag.ts";
import { bindAddress, duration, email, httpUrl, integer, oneOf, text } from "./parsers.ts";

const NAMED_DIRECTORIES = new Map([
  ["letsencrypt", "https://acme-v02.api.letsencrypt.org/directory"],
  ["letsencrypt-staging", "https://acme-staging-v02.api.letsencrypt.org/directory"],
]);

const directory = (value: string): string => NAMED_DIRECTORIES.get(value) ?? httpUrl(value);

export const acmeFlags = {
  acmeEmail: optional("address", email, "the ACME account's contact; with --acme-agree-tos it turns ACME on"),
  acmeAgreeTos: toggle("agree to the CA's terms of service"),
  acmeDirectory: defaulted("url", directory, "letsencrypt", "the CA's directory, letsencrypt or letsencrypt-staging"),
  acmeCaFile: optional("file", text, "the authorities to trust for the directory's own TLS"),
  acmeEabKid: optional("id", text, "the key ID for external account binding"),
  acmeEabKey: optional("base64url", text, "its HMAC key; prefer the variable"),
  acmeProfile: optional("name", text, "the certificate profile to ask for"),
  acmeKeyType: defaulted(
    "type",
    oneOf("ecdsa", "rsa"),
    "ecdsa",
    "ecdsa (P-256) or rsa (2048 bits), from the next order on",
  ),
  acmeChallenge: defaulted(
    "type",
    oneOf("http-01", "tls-alpn-01", "dns-01"),
    "http-01",
    "http-01, tls-alpn-01 or dns-01; wildcards always use dns-01",
  ),
  acmeRenewDaysBefore: optional("days", integer(1, 365), "renew no later than this many days before expiry"),
  acmeRetry: defaulted(
    "duration",
    duration("1s"),
    "2m",
    "the pause after a first failed order, which doubles up to a day",
  ),
  acmeDnsServer: optional("host:port", bindAddress, "the DNS server that takes RFC 2136 updates"),
  acmeTsigName: optional("name", text, "the TSIG key's name"),
  acmeTsigSecret: optional("base64", text, "the TSIG key; prefer the variable"),
  acmeTsigAlgorithm: defaulted(
    "name",
    oneOf("hmac-sha256", "hmac-sha512"),
    "hmac-sha256",
    "hmac-sha256 or hmac-sha512",
  ),
  acmeDnsWebhook: optional("url", httpUrl, "a service that edits DNS, in place of RFC 2136"),
  acmeDnsWebhookToken: optional("token", text, "its bearer token; prefer the variable"),
  acmeDnsWait: defaulted("duration", duration("0"), "1m", "how long a TXT record gets to reach every name server"),
  stateDir: optional("dir", text, "with --dir, where the ACME account and certificates are kept"),
};

function need(holds: unknown, message: string): void {
  if (!holds) throw new UsageError(message);
}

/** Undefined while ACME is off. */
export function acmeSettings(flags: Values<typeof acmeFlags>, fromDirectory: boolean): AcmeSettings | undefined {
  const { acmeEmail, acmeEabKid: kid, acmeEabKey: hmacKey, acmeDnsServer: server, acmeDnsWebhook: url } = flags;
  const { acmeTsigName: keyName = "", acmeTsigSecret: secret = "", acmeTsigAlgorithm: algorithm } = flags;
  if (acmeEmail === undefined || !flags.acmeAgreeTos) return undefined;
  need(!fromDirectory || flags.stateDir, "ACME with --dir needs --state-dir, or every restart would order again");
  need(!kid === !hmacKey, "--acme-eab-kid and --acme-eab-key go together");
  need(
    !server || (server.host && keyName && secret),
    "--acme-dns-server needs a host, --acme-tsig-name and --acme-tsig-secret",
  );
  need(!server || !url, "--acme-dns-server and --acme-dns-webhook exclude each other");
  need(flags.acmeChallenge !== "dns-01" || server || url, "dns-01 needs --acme-dns-server or --acme-dns-webhook");
  return {
    directory: flags.acmeDirectory,
    email: acmeEmail,
    caFile: flags.acmeCaFile,
    externalAccount: kid && hmacKey ? { kid, hmacKey } : undefined,
    profile: flags.acmeProfile,
    keyType: flags.acmeKeyType,
    challenge: flags.acmeChallenge,
    renewDaysBefore: flags.acmeRenewDaysBefore,
    firstRetry: flags.acmeRetry,
    rfc2136: server && { server: { host: server.host ?? "", port: server.port }, keyName, secret, algorithm },
    webhook: url === undefined ? undefined : { url, token: flags.acmeDnsWebhookToken },
    dnsWait: flags.acmeDnsWait,
  };
}
