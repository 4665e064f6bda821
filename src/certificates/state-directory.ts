import { mkdir, readdir, readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { decode } from "../api/decode.ts";
import { describe } from "../api/diagnostic.ts";
import { type Identity, identityOf, keyOf } from "../api/objects.ts";
import { writeAtomically } from "../sources/directory/atomic-file.ts";
import type { Store } from "../sources/store.ts";
import { type Logger, messageOf } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";
import type { Secret, Vault } from "./vault.ts";

/** Keeps each Secret as JSON in `secrets/NAMESPACE/NAME`. With no extension, it is never taken for a manifest. */
export class StateDirectory implements Vault {
  // No manifest can name this namespace, so no Route can name the account's key.
  readonly account = { kind: "Secret", namespace: "_account", name: "key" } as const;
  readonly #root: string;
  readonly #store: Store;
  readonly #isManifest: (key: string) => boolean;

  /** A Secret for which `isManifest` holds is the user's, and hides the one kept here. */
  constructor(directory: string, store: Store, isManifest: (key: string) => boolean) {
    this.#root = join(directory, "secrets");
    this.#store = store;
    this.#isManifest = isManifest;
  }

  /** Puts all that is kept here into the store. */
  async load(log: Logger): Promise<void> {
    const paths = await mkdir(this.#root, { recursive: true, mode: 0o700 })
      .then(() => readdir(this.#root, { recursive: true }))
      .catch((error) => {
        throw new OperatorError(`cannot use --state-dir: ${messageOf(error)}`);
      });
    for (const [namespace = "", name] of paths.map((path) => path.split("/"))) {
      if (name && !name.startsWith("."))
        await this.read({ kind: "Secret", namespace, name }).catch((error) => log.error(messageOf(error)));
    }
  }

  async read(identity: Identity<"Secret">): Promise<Secret | undefined> {
    if (this.#isManifest(keyOf(identity))) {
      // Without its marks, a copy of one of our Secrets among the manifests is not written to.
      return { kind: "Secret", type: "Opaque", metadata: identity };
    }
    const path = this.#pathOf(identity);
    try {
      const raw = JSON.parse(await readFile(path, "utf8")) as { metadata: object };
      const { object, faults } = decode(
        "Secret",
        { ...raw, metadata: { ...raw.metadata, namespace: undefined } },
        "cluster",
      );
      if (!object) throw new Error(faults.map(describe).join("; "));
      object.metadata.namespace = identity.namespace;
      if (!this.#store.get(identity)) this.#store.put(object);
      return object as Secret;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
      // A parser's message would quote the file, which holds a private key.
      throw new Error(
        `${path} cannot be read, and is left as it is: ${error instanceof SyntaxError ? "it is not JSON" : messageOf(error)}`,
      );
    }
  }

  async write(secret: Secret): Promise<Secret> {
    const identity = identityOf(secret);
    const path = this.#pathOf(identity);
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await writeAtomically(path, JSON.stringify({ apiVersion: "v1", ...secret }, null, 2));
    if (!this.#isManifest(keyOf(identity))) this.#store.put(secret);
    return secret;
  }

  #pathOf({ namespace, name }: Identity<"Secret">): string {
    return join(this.#root, namespace, name);
  }
}
