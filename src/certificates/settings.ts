export interface Rfc2136Settings {
  server: { host: string; port: number };
  keyName: string;
  /** Base64. */
  secret: string;
  algorithm: "hmac-sha256" | "hmac-sha512";
}

/** Durations are milliseconds. */
export interface AcmeSettings {
  directory: string;
  email: string;
  caFile: string | undefined;
  externalAccount: { kid: string; hmacKey: string } | undefined;
  profile: string | undefined;
  keyType: "ecdsa" | "rsa";
  /** For names without a wildcard. */
  challenge: "http-01" | "tls-alpn-01" | "dns-01";
  renewDaysBefore: number | undefined;
  firstRetry: number;
  rfc2136: Rfc2136Settings | undefined;
  webhook: { url: string; token: string | undefined } | undefined;
  dnsWait: number;
}
