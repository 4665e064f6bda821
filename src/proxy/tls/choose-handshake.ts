import type { TlsPolicy } from "../../table/extensions.ts";
import { FALLBACK_KEY_PAIR } from "../../table/table.ts";
import type { LiveTable } from "../live-table.ts";
import type { ListenerAuth } from "./client-auth.ts";
import { ACME_PROTOCOL, type Handshake } from "./terminator.ts";

/** How to answer a client that asks for `name`. Undefined if there is no certificate to answer with. */
export function chooseHandshake(
  { router, secrets, fallbackVersion }: LiveTable,
  { name, protocols, listener }: { name: string; protocols: string[]; listener: string },
  listenerAuth: ListenerAuth | undefined,
  listenerPolicy: TlsPolicy | undefined,
): Handshake | undefined {
  // RFC 8737 §3: a validation offers this protocol and no other.
  if (protocols.length === 1 && protocols[0] === ACME_PROTOCOL) {
    const key = router.get(name)?.host.challenges?.find(({ keyPair }) => keyPair)?.keyPair ?? "";
    const keyPair = secrets.get(key);
    return keyPair && { key, keyPair, isChallenge: true };
  }
  const key = router.findTls(name)?.tls.keyPair ?? FALLBACK_KEY_PAIR;
  const keyPair = secrets.get(key);
  const { clientAuth, tlsPolicy } = router.governing(name) ?? {};
  const { ca = "", exemptListeners } = clientAuth ?? {};
  const policy = { ...listenerPolicy, ...tlsPolicy };
  const authorities = listenerAuth?.authorities ?? (exemptListeners?.includes(listener) ? undefined : secrets.get(ca));
  const trust = listenerAuth ? listener : authorities && ca;
  return (
    keyPair && {
      key: `${key} ${key === FALLBACK_KEY_PAIR ? fallbackVersion : ""} ${trust} ${JSON.stringify(policy)}`,
      keyPair,
      authorities,
      policy,
    }
  );
}
