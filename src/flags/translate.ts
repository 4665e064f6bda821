import { resolve } from "node:path";
import { DEFAULT_CLASS } from "../api/classes.ts";
import { NO_PLUGINS } from "../plugins/load.ts";
import type { TranslateOptions } from "../translate/options.ts";
import { optional, repeated, toggle, type Values } from "./flag.ts";
import { reference, text } from "./parsers.ts";
import { guardFlags, pluginFlags } from "./shared.ts";

/** The flags that change what a manifest means, and so also apply offline. */
export const translateFlags = {
  ingressClass: repeated("name", text, `a class to serve; by default ${DEFAULT_CLASS}`),
  nginxClass: repeated("name", text, "a class to serve with ingress-nginx's defaults, paths and merging of hosts"),
  nginxConfigmap: optional(
    "namespace/name",
    reference("ConfigMap"),
    "ingress-nginx's ConfigMap, or a copy; the class answers 500 while it is missing",
  ),
  nginxTcpServices: optional("namespace/name", reference("ConfigMap"), "ingress-nginx's ConfigMap of TCP ports"),
  nginxDefaultBackend: optional(
    "namespace/name",
    reference("Service"),
    "the Service for that class's custom errors and unknown paths",
  ),
  mergeHosts: toggle("let any namespace add rules to any host, as ingress-nginx does"),
  allowExternalName: toggle("let rules use ExternalName Services"),
  ...guardFlags,
  ...pluginFlags,
  allowEnv: repeated("name", text, "a variable of the controller that {env.NAME} may read; with --dir, any may be"),
  allowStaticDir: repeated("dir", text, "a directory under which Routes may serve files; with --dir, any"),
};

/** `directory` is where the manifests are, when they are files and their author is therefore the operator. */
export function translateOptions(
  flags: Values<typeof translateFlags>,
  directory: string | undefined,
): TranslateOptions {
  const fromFiles = directory !== undefined;
  return {
    classes: flags.ingressClass.length > 0 ? flags.ingressClass : [DEFAULT_CLASS],
    everyClass: false,
    classless: fromFiles,
    mergeHosts: flags.mergeHosts,
    nginx: {
      classes: flags.nginxClass,
      takesClassless: flags.nginxClass.length > 0 && flags.ingressClass.length === 0,
      takesAll: false,
      configMap: flags.nginxConfigmap,
      tcpServices: flags.nginxTcpServices,
      defaultBackend: flags.nginxDefaultBackend,
    },
    authorIsOperator: fromFiles,
    plugins: NO_PLUGINS,
    scalesFromZero: undefined,
    allowExternalName: flags.allowExternalName,
    allowLocalBackends: flags.allowLocalBackends || fromFiles,
    environment: fromFiles
      ? { ...process.env }
      : Object.fromEntries(flags.allowEnv.map((name) => [name, process.env[name]])),
    staticRoots: fromFiles ? ["/"] : flags.allowStaticDir.map((root) => resolve(root)),
    staticBase: directory && resolve(directory),
    listeners: undefined,
    acme: undefined,
    defaultCertificate: undefined,
  };
}
