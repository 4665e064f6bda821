import { type FieldPath, quote, type Reason } from "../../api/diagnostic.ts";
import { keyOf, type Objects } from "../../api/objects.ts";
import type { Test } from "../../table/extensions.ts";
import type { Filter, FilterName, SpecOf } from "../../table/filters.ts";
import type { Standing } from "../classes.ts";
import type { Draft } from "../draft.ts";
import { ANNOTATIONS, PREFIX } from "./catalog/annotations.ts";
import { type CONFIG_KEYS, GLOBAL_AUTH } from "./catalog/config-keys.ts";
import type { Values } from "./catalog/entry.ts";
import { isTrue } from "./catalog/parsers.ts";
import { type ConfigSheet, configSheetOf } from "./config-map.ts";
import { Sheet, WAIVE } from "./sheet.ts";

export type SettingValues = Values<typeof ANNOTATIONS> & Values<typeof CONFIG_KEYS>;
export type SettingName = keyof SettingValues;

const ACME_CHALLENGE = ["/.well-known/acme-challenge"];

/** What ingress-nginx does unasked, and Lintel's own class does not. */
const CLASS_DEFAULTS: SettingValues = {
  hsts: true,
  "allow-backend-server-header": false,
  "enable-underscores-in-headers": false,
  "proxy-body-size": 1024 * 1024,
  "proxy-next-upstream": ["error", "timeout"],
  "proxy-read-timeout": 60_000,
  "proxy-send-timeout": 60_000,
  "ssl-redirect": true,
};

/** A canary takes everything else from the Ingress that it stands beside. */
const CANARY_OWN = /^(?:canary|affinity|session-cookie-|load-balance|upstream-hash-by|service-upstream)/;

export const nginxAnnotationsOf = ({ metadata }: Objects["Ingress"]): Record<string, string> =>
  Object.fromEntries(
    Object.entries(metadata.annotations ?? {}).flatMap(([key, text]) =>
      key.startsWith(PREFIX) ? [[key.slice(PREFIX.length), text]] : [],
    ),
  );

/** All that holds for one Ingress: its annotations, over the ConfigMap, over the class's defaults. */
export class Settings {
  readonly values: SettingValues;
  /** The ConfigMap's alone, for the keys that an annotation adds to. */
  readonly global: Values<typeof CONFIG_KEYS>;
  readonly compatible: boolean;
  readonly draft: Draft;
  readonly ingress: Objects["Ingress"];
  readonly #own: Sheet<typeof ANNOTATIONS>;
  readonly #config: ConfigSheet | undefined;
  #lacksReference = false;

  constructor(ingress: Objects["Ingress"], { compatible, isOurs }: Standing, draft: Draft) {
    this.ingress = ingress;
    this.compatible = compatible;
    this.draft = draft;
    const written = Object.entries(nginxAnnotationsOf(ingress));
    const isCanary = written.some(([name, text]) => name === "canary" && isTrue(text.trim()));
    this.#own = new Sheet(ANNOTATIONS, {
      written: Object.fromEntries(written.filter(([name]) => !isCanary || CANARY_OWN.test(name))),
      pathOf: (name) => ["metadata", "annotations", PREFIX + name],
      waivers: ingress.metadata.annotations?.[WAIVE],
      isOurs,
      unknown: ["NoEffect", "is not an annotation of ingress-nginx, which ignores it too"],
    });
    for (const [name] of written.filter(([name]) => isCanary && !CANARY_OWN.test(name)))
      this.#own.warn(
        name,
        "NoEffect",
        "has no effect on a canary, which follows its main Ingress, as in ingress-nginx",
      );
    this.#config = compatible ? this.#readConfigMap() : undefined;
    this.global = this.#config?.values ?? {};
    this.values = {
      "no-auth-locations": ACME_CHALLENGE,
      "no-tls-redirect-locations": ACME_CHALLENGE,
      ...(compatible && CLASS_DEFAULTS),
      ...this.global,
      ...this.#own.values,
      ...this.#globalAuth(),
    };
    for (const key of this.#config?.closing.keys() ?? []) {
      const isOverridden = this.#own.has(key) || (key.startsWith("global-auth") && !this.#usesGlobalAuth);
      if (!isOverridden || key === "server-snippet")
        this.refuse(key as SettingName, "cannot be applied; its Events say why.", "paths", true);
    }
  }

  get annotated(): Values<typeof ANNOTATIONS> {
    return this.#own.values;
  }

  /** How far this Ingress fails closed. Ask once all of it has been translated. */
  conclude(): "paths" | "host" | undefined {
    this.draft.diagnostics.push(...this.#own.diagnostics.splice(0));
    const reaches = [...this.#own.closing.values()];
    return reaches.find((reach) => reach === "host") ?? reaches[0] ?? (this.#lacksReference ? "paths" : undefined);
  }

  pathOf(name: SettingName): FieldPath {
    return this.#own.has(name) ? this.#own.pathOf(name) : [];
  }

  warn(name: SettingName, reason: Reason, message: string): undefined {
    this.draft.warn(this.pathOf(name), reason, this.#own.has(name) ? message : `the ConfigMap's ${name} ${message}`);
  }

  /** See `Sheet.refuse`. A key of the ConfigMap can be waived there for all, or on one Ingress. */
  refuse(name: SettingName, cause: string, protects?: "paths" | "host", isGlobal = !this.#own.has(name)): undefined {
    if (!isGlobal) return this.#own.refuse(name, cause, protects);
    const key = this.#usesGlobalAuth && GLOBAL_AUTH.some((known) => known === name) ? `global-${name}` : name;
    const isGuard = protects ?? (/auth|snippet|^block-/.test(key) ? "paths" : undefined);
    const message = `the ConfigMap's ${key} ${cause}`;
    if (!isGuard || this.#config?.isWaived(key)) this.draft.warn([], "UnsupportedAnnotation", message);
    else this.#own.refuse(key, message, isGuard, []);
  }

  /** Closes the paths until what they need is there. No waiver opens them. */
  fail(name: SettingName, report: "error" | "warn", reason: Reason, message: string): undefined {
    this.#lacksReference = true;
    this.draft[report](this.pathOf(name), reason, message);
  }

  /** The Secret or ConfigMap that a setting names. Unless `optional`, the paths close while it cannot be had. */
  read<Kind extends "Secret" | "ConfigMap">(
    kind: Kind,
    setting: SettingName,
    optional = false,
  ): Objects[Kind] | undefined {
    const [name = "", namespace = this.draft.namespace] = String(this.values[setting]).split("/").reverse();
    const report = (reason: Reason, message: string): undefined =>
      optional ? this.warn(setting, reason, message) : this.fail(setting, "warn", reason, message);
    if (
      namespace !== this.draft.namespace &&
      this.#own.has(setting) &&
      !this.global["allow-cross-namespace-resources"]
    ) {
      const need = `names another namespace, which needs allow-cross-namespace-resources: "true" in --nginx-configmap`;
      if (!this.draft.options.authorIsOperator) return report("RefNotPermitted", need);
      this.warn(setting, "Advice", `in a cluster this ${need}, as it does in ingress-nginx`);
    }
    return (
      this.draft.read(kind, namespace, name) ??
      report("RefNotFound", `${kind} ${quote(name)} is not found in namespace ${namespace}`)
    );
  }

  /** A filter that `source` asks for. Those that every Ingress of the class gets alike share their ID. */
  filter<Name extends FilterName>(source: SettingName, type: Name, spec: SpecOf<Name>, requires: Test[] = []): Filter {
    const isOwn = this.#own.has(source);
    const id = isOwn ? `${keyOf({ kind: "Ingress", ...this.ingress.metadata })} ${source}` : source;
    return { type, spec, id, ...(requires.length > 0 && { requires }) };
  }

  #readConfigMap(): ConfigSheet | undefined {
    const { configMap: wanted } = this.draft.options.nginx;
    const found = wanted && this.draft.read("ConfigMap", wanted.namespace, wanted.name);
    if (!wanted || found) return found && configSheetOf(found);
    // It may hold an allow list or global auth.
    this.#lacksReference = true;
    return this.draft.warn(
      [],
      "RefNotFound",
      `ConfigMap ${wanted.namespace}/${wanted.name} of --nginx-configmap is not found, so the class answers 500`,
    );
  }

  get #usesGlobalAuth(): boolean {
    return (
      !this.#own.has("auth-url") &&
      this.#own.values["enable-global-auth"] !== false &&
      this.#config?.has("global-auth-url") === true
    );
  }

  #globalAuth(): SettingValues {
    if (!this.#usesGlobalAuth) return {};
    return {
      "auth-proxy-set-headers": undefined,
      ...Object.fromEntries(GLOBAL_AUTH.map((name) => [name, this.global[`global-${name}`]])),
    };
  }
}
