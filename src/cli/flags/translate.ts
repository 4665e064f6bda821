import { DEFAULT_CLASS } from "../../api/classes.ts";
import type { TranslateOptions } from "../../translate/options.ts";
import { repeated, toggle, type Values } from "./flag.ts";
import { text } from "./parsers.ts";

/** The flags that change what a manifest means, and so also apply offline. */
export const translateFlags = {
  ingressClass: repeated("name", text, `a class to serve; by default ${DEFAULT_CLASS}`),
  mergeHosts: toggle("let any namespace add rules to any host, as ingress-nginx does"),
  allowExternalName: toggle("let rules use ExternalName Services"),
  allowLocalBackends: toggle("let rules reach loopback, link-local and metadata addresses; always so with --dir"),
};

export function translateOptions(flags: Values<typeof translateFlags>, fromFiles: boolean): TranslateOptions {
  return {
    classes: flags.ingressClass.length > 0 ? flags.ingressClass : [DEFAULT_CLASS],
    everyClass: false,
    classless: fromFiles,
    mergeHosts: flags.mergeHosts,
    allowExternalName: flags.allowExternalName,
    allowLocalBackends: flags.allowLocalBackends || fromFiles,
    listeners: undefined,
    defaultCertificate: undefined,
  };
}
