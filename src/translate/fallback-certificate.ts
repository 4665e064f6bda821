import { Sensitive } from "../table/sensitive.ts";
import type { Reading } from "./draft.ts";
import { keyPairOf } from "./key-pair.ts";

export interface FallbackCertificate {
  keyPair: Sensitive | undefined;
  /** Why the operator's certificate is not the one. */
  problem?: string;
}

/** The certificate for names that have none: the operator's if it is sound, else the self-signed one. */
export function fallbackCertificate(reading: Reading): FallbackCertificate {
  const { defaultCertificate, selfSigned } = reading.options;
  if (!defaultCertificate) return { keyPair: selfSigned };
  const { namespace, name } = defaultCertificate;
  const secret = reading.read("Secret", namespace, name);
  const keyPair = secret ? keyPairOf(secret) : "is not found";
  if (typeof keyPair !== "string") return { keyPair: new Sensitive(keyPair.pem) };
  return { keyPair: selfSigned, problem: `--default-certificate: Secret ${namespace}/${name} ${keyPair}` };
}
