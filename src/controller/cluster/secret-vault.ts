import { decode } from "../../api/decode.ts";
import { type Identity, identityOf } from "../../api/objects.ts";
import type { Secret, Vault } from "../../certificates/vault.ts";
import type { ApiClient } from "../../sources/kubernetes/api-client.ts";
import { targetOf } from "../../sources/kubernetes/api-target.ts";
import type { RawObject } from "../../sources/kubernetes/reflector.ts";

const asSecret = (raw: RawObject): Secret => decode("Secret", raw, "cluster").object as Secret;

/** Keeps ACME's Secrets in the cluster. The API server refuses a write over a version that was not the one read. */
export function secretVault(client: ApiClient, account: Identity<"Secret">): Vault {
  return {
    account,
    read: (identity) => client.find<RawObject>(targetOf(identity)).then((raw) => raw && asSecret(raw)),
    async write(secret) {
      const { kind, namespace, name } = identityOf(secret);
      if (secret.metadata.resourceVersion === undefined)
        return asSecret(await client.call("create", targetOf({ kind, namespace }), { body: secret }));
      // Fields that Lintel does not read, such as a user's finalizers, go back as they came.
      const target = targetOf({ kind, namespace, name });
      const { metadata } = await client.call<RawObject>("get", target);
      return asSecret(
        await client.call("update", target, { body: { ...secret, metadata: { ...metadata, ...secret.metadata } } }),
      );
    },
  };
}
