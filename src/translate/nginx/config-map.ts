import type { Objects } from "../../api/objects.ts";
import type { ListenerPolicy, TlsPolicy } from "../../table/extensions.ts";
import type { Draft } from "../draft.ts";
import { CONFIG_KEYS } from "./catalog/config-keys.ts";
import { Sheet, WAIVE } from "./sheet.ts";

export type ConfigSheet = Sheet<typeof CONFIG_KEYS>;

const sheets = new WeakMap<Objects["ConfigMap"], ConfigSheet>();

/** Every Ingress of the class reads the ConfigMap, so it is parsed once. */
export function configSheetOf(configMap: Objects["ConfigMap"]): ConfigSheet {
  const sheet =
    sheets.get(configMap) ??
    new Sheet(CONFIG_KEYS, {
      written: configMap.data ?? {},
      pathOf: (key) => ["data", key],
      waivers: configMap.metadata.annotations?.[WAIVE],
      isOurs: true,
      unknown: ["UnsupportedAnnotation", "is not supported, and has no effect"],
    });
  sheets.set(configMap, sheet);
  return sheet;
}

/** Undefined if none of the versions can be spoken. */
export function versionRange(versions: string[]): TlsPolicy | undefined {
  const spoken = (["TLSv1.2", "TLSv1.3"] as const).filter((version) => versions.includes(version));
  return spoken.length > 0 ? { minVersion: spoken[0], maxVersion: spoken.at(-1) } : undefined;
}

export const OLD_TLS = "names a version before TLS 1.2, which Lintel does not speak";
export const hasOldTls = (versions: string[]): boolean => versions.some((version) => !/^TLSv1\.[23]$/.test(version));

/** The keys that are about connections, and so hold for every class on the two main listeners. */
export function translateConfigMap(configMap: Objects["ConfigMap"], draft: Draft): void {
  const { values, diagnostics } = configSheetOf(configMap);
  const {
    "proxy-real-ip-cidr": ranges = ["0.0.0.0/0"],
    "ssl-protocols": versions = [],
    "ssl-ciphers": ciphers,
  } = values;
  draft.diagnostics.push(...diagnostics);
  if (hasOldTls(versions)) draft.warn(["data", "ssl-protocols"], "Differs", OLD_TLS);

  const policy: ListenerPolicy = { tls: { ...versionRange(versions), ...(ciphers && { ciphers }) } };
  if (values["use-proxy-protocol"]) Object.assign(policy, { proxyProtocolFrom: ranges, offloadedPort: 443 });
  if (values["use-forwarded-headers"] || (values["enable-real-ip"] && !values["use-proxy-protocol"])) {
    policy.trustedProxies = ranges;
    policy.trustsAddressOnly = !values["use-forwarded-headers"];
    policy.addressHeader = values["forwarded-for-header"]?.toLowerCase() ?? "x-forwarded-for";
  }
  for (const listener of ["http", "https"]) draft.listeners.set(listener, policy);
}
