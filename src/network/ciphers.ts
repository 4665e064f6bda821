import { createSecureContext } from "node:tls";

export const UNKNOWN_CIPHERS = "names no cipher suite that OpenSSL knows";

export function isCipherList(ciphers: string): boolean {
  try {
    createSecureContext({ ciphers });
    return true;
  } catch {
    return false;
  }
}
