import { resolve } from "node:path";
import { DEFAULT_CLASS } from "../../api/classes.ts";
import type { TranslateOptions } from "../../translate/options.ts";
import { repeated, toggle, type Values } from "./flag.ts";
import { text } from "./parsers.ts";
import { guardFlags } from "./shared.ts";

/** The flags that change what a manifest means, and so also apply offline. */
export const translateFlags = {
  ingressClass: repeated("name", text, `a class to serve; by default ${DEFAULT_CLASS}`),
  mergeHosts: toggle("let any namespace add rules to any host, as ingress-nginx does"),
  allowExternalName: toggle("let rules use ExternalName Services"),
  ...guardFlags,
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
