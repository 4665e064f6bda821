import { type AcmeChallenge, ALPN_KEY_PAIR, acmeStateOf, isManaged } from "../api/acme-secret.ts";
import { dataOf } from "../api/core.ts";
import { type FieldPath, quote } from "../api/diagnostic.ts";
import type { Objects } from "../api/objects.ts";
import { ANY_HOST, type Challenge } from "../table/table.ts";
import type { Draft } from "./draft.ts";
import { keyPairOf } from "./key-pair.ts";
import { offerCertificate, serverCertificate, type TlsOffer } from "./server-certificate.ts";

export const defaultSecretName = (object: string, entry = 0): string =>
  `${object.slice(0, 240).replace(/[.-]+$/, "")}-tls${entry > 0 ? `-${entry}` : ""}`;

/** Like `serverCertificate`, for a Secret that Lintel fills itself. How the order is going is read from that Secret too. */
export function orderedCertificate(name: string, path: FieldPath, draft: Draft): (host: string) => TlsOffer {
  const { acme } = draft.options;
  const secret = draft.readOwn("Secret", name);
  const foreign = secret !== undefined && !isManaged(secret);
  if (acme === undefined || acme === "nothing" || foreign) {
    if (acme === "nothing" && !foreign)
      draft.warn(path, "CannotIssue", "ACME is off until the operator sets --acme-email and --acme-agree-tos");
    const served = secret && serverCertificate(name, path, draft);
    return (host) => {
      const offer = served?.(host) ?? {};
      const lacking = !offer.tls || offer.tls.value.expired;
      if (foreign && lacking)
        draft.warn(
          path,
          "CannotIssue",
          `Secret ${quote(name)} was not made by Lintel, which never overwrites it; delete it or name another`,
        );
      return offer;
    };
  }

  const state = acmeStateOf(secret);
  if (state?.problem) {
    const retry = new Date(state.notBefore).toISOString().replace(/\.\d+/, "");
    draft.warn(
      path,
      "IssuanceFailed",
      `ordering the certificate failed: ${state.problem}; the next attempt is at ${retry}`,
    );
  }
  return (host) => {
    const offer = secret ? offerCertificate(name, keyPairOf(secret), { host, path, quiet: true }, draft) : {};
    if (host === ANY_HOST || (host.startsWith("*") && acme !== "wildcards")) {
      const cause =
        host === ANY_HOST
          ? "a certificate needs a host name"
          : `${host} needs DNS-01, which the operator has not set up`;
      draft.warn(path, "CannotIssue", cause);
      return offer;
    }
    if ((!offer.tls || offer.tls.value.expired) && !state?.problem)
      draft.warn(path, "Issuing", `a certificate is being ordered into Secret ${quote(name)}`);
    const challenges = (state?.challenges ?? []).filter((challenge) => challenge.host === host);
    return {
      ...offer,
      acme: {
        path,
        value: { secretName: name, challenges: challenges.map((entry) => translateChallenge(entry, secret, draft)) },
      },
    };
  };
}

function translateChallenge(
  { type, token, keyAuthorization }: AcmeChallenge,
  secret: Objects["Secret"] | undefined,
  draft: Draft,
): Challenge {
  const keyPair = type === "tls-alpn-01" && secret && dataOf(secret, ALPN_KEY_PAIR + token);
  return { token, keyAuthorization, ...(keyPair && { keyPair: draft.addSecret("challenge", keyPair.toString()) }) };
}
