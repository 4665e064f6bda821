import { hash } from "node:crypto";
import { isIP } from "node:net";
import { type Diagnostic, error, type FieldPath, type Reason, warning } from "../api/diagnostic.ts";
import { type Kind, keyOf, type ObjectReader, type Objects, type StoredObject } from "../api/objects.ts";
import type { ListenerPolicy } from "../table/extensions.ts";
import { Sensitive } from "../table/sensitive.ts";
import type { KeyPair } from "./key-pair.ts";
import type { TranslateOptions } from "./options.ts";

/** Reads objects and remembers which, so that a change to one redoes only the work that looked at it. */
export class Reading {
  readonly options: TranslateOptions;
  readonly dependencies = new Set<string>();
  readonly #objects: ObjectReader;

  constructor(objects: ObjectReader, options: TranslateOptions) {
    this.#objects = objects;
    this.options = options;
  }

  /** Whether anything that was asked for is still being fetched, which makes the outcome premature. */
  get incomplete(): boolean {
    return this.dependencies.values().some((key) => this.#objects.isPending(key));
  }

  read<Of extends Kind>(kind: Of, namespace: string, name: string): Objects[Of] | undefined {
    this.dependencies.add(keyOf({ kind, namespace, name }));
    return this.#objects.get({ kind, namespace, name });
  }

  /** An address is its own answer, so nothing waits for it. */
  resolve(name: string): Pick<Objects["DnsAnswer"], "addresses" | "problem"> | undefined {
    return isIP(name) === 0 ? this.read("DnsAnswer", "", name) : { addresses: [name] };
  }

  readGroup<Member extends StoredObject>(key: string): Member[] {
    this.dependencies.add(key);
    return [...this.#objects.group(key)] as Member[];
  }
}

/** What a set of rules needs in the table besides itself. */
export interface Needs {
  readonly pools: Set<string>;
  readonly secrets: Map<string, Sensitive>;
}

/** The translation of one Ingress or Route, while it is under way. */
export class Draft extends Reading {
  readonly namespace: string;
  readonly diagnostics: Diagnostic[] = [];
  readonly needs: Needs = { pools: new Set(), secrets: new Map() };

  /** Only the operator's ConfigMaps have any. */
  readonly listeners = new Map<string, ListenerPolicy>();
  /** The key pair in use for each Secret and host, in this translation and in the object's last. */
  readonly keyPairs = new Map<string, KeyPair>();
  readonly lastKeyPairs: ReadonlyMap<string, KeyPair> | undefined;
  /** When the outcome will change by the passing of time alone. */
  expiresAt = Number.POSITIVE_INFINITY;

  constructor(
    objects: ObjectReader,
    options: TranslateOptions,
    namespace: string,
    lastKeyPairs?: ReadonlyMap<string, KeyPair>,
  ) {
    super(objects, options);
    this.namespace = namespace;
    this.lastKeyPairs = lastKeyPairs;
  }

  /** Secrets and ConfigMaps come from the object's own namespace and nowhere else. */
  readOwn<Of extends "Secret" | "ConfigMap">(kind: Of, name: string): Objects[Of] | undefined {
    return this.read(kind, this.namespace, name);
  }

  /** Puts `text` in the table and gives its key, which changes with the text so that its users are recompiled. */
  addSecret(name: string, text: string): string {
    const key = `${this.namespace}/${name}#${hash("sha256", text, "base64url").slice(0, 10)}`;
    this.needs.secrets.set(key, new Sensitive(text));
    return key;
  }

  error(path: FieldPath, reason: Reason, message: string): undefined {
    this.diagnostics.push(error(path, reason, message));
  }

  warn(path: FieldPath, reason: Reason, message: string): undefined {
    this.diagnostics.push(warning(path, reason, message));
  }
}
