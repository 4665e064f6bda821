import type { ControllerSettings } from "../controller/settings.ts";
import { loadPlugins } from "../plugins/load.ts";
import { acmeFlags, acmeSettings } from "./acme.ts";
import { defaulted, optional, repeated, toggle, UsageError, type Values } from "./flag.ts";
import { addressOrName, duration, integer, name, reference, serverAddress, text } from "./parsers.ts";
import { editFlags, listenerFlags, listenersOf, logFlags } from "./shared.ts";
import { translateFlags, translateOptions } from "./translate.ts";

export const controllerFlags = {
  dir: optional("dir", text, "read manifests from this directory, and no cluster"),
  kubeconfig: optional("file", text, "the cluster to read; by default KUBECONFIG, ~/.kube/config, then the pod's own"),
  ...translateFlags,
  defaultCertificate: optional(
    "namespace/name",
    reference("Secret"),
    "the TLS Secret for hosts without one; by default self-signed",
  ),
  publishService: optional(
    "namespace/name",
    reference("Service"),
    "the Service whose address goes into each Ingress's status",
  ),
  publishAddress: repeated("address", addressOrName, "an IP address or DNS name to put there instead"),
  nginxSideBySide: toggle("write no address to Ingresses of an nginx class, while ingress-nginx still serves them"),
  watchNamespace: repeated("name", name, "read only this namespace; by default all"),
  selector: optional("selector", text, "read only the Ingresses and Routes that match this label selector"),
  watchTimeout: defaulted(
    "duration",
    duration("1s"),
    "1m",
    "how often watches are renewed, which is how soon a dead one is noticed",
  ),
  namespace: optional(
    "name",
    name,
    "where the Lease and the ledger of hosts live; by default the pod's or the context's",
  ),
  leaseName: optional("name", name, "the Lease that elects the leader; by default the first class, then -leader"),
  leaseDuration: defaulted("duration", duration("1s"), "15s", "how long a silent leader keeps the Lease"),
  writeRate: defaulted("n", integer(1, 10_000), "50", "the most calls a second for status and Events"),
  dnsServer: repeated("address", serverAddress, "a DNS server for ExternalName Services; by default the system's"),
  scaleFromZero: toggle("let Routes start and stop Deployments of their own namespace"),
  ...editFlags,
  ...acmeFlags,
  ...listenerFlags,
  ...logFlags,
};

export async function controllerSettings(
  flags: Values<typeof controllerFlags>,
  socket: string,
): Promise<ControllerSettings> {
  const { dir, kubeconfig, namespace, selector, watchTimeout, leaseDuration, publishService, defaultCertificate } =
    flags;
  if (dir !== undefined && kubeconfig !== undefined) throw new UsageError("--dir and --kubeconfig exclude each other");
  if (dir === undefined && flags.adminToken !== undefined)
    throw new UsageError("--admin-token needs --dir; a cluster has kubectl");
  if (dir !== undefined && flags.scaleFromZero) throw new UsageError("--scale-from-zero needs a cluster");
  const listeners = Object.fromEntries(listenersOf(flags).map(({ name, protocol }) => [name, protocol]));
  const acme = acmeSettings(flags, dir !== undefined);
  const orderable = acme ? (acme.rfc2136 || acme.webhook ? "wildcards" : "names") : "nothing";
  const translate = {
    ...translateOptions(flags, dir),
    listeners,
    defaultCertificate,
    acme: orderable,
    scalesFromZero: flags.scaleFromZero,
    plugins: await loadPlugins(flags.plugin),
  } as const;
  return {
    socket,
    directory: dir,
    isEditable: flags.adminToken !== undefined,
    stateDirectory: flags.stateDir,
    acme,
    translate,
    cluster: {
      kubeconfig,
      namespace,
      watchNamespaces: flags.watchNamespace,
      selector,
      watchTimeout,
      leaseName: flags.leaseName ?? `${translate.classes[0]?.toLowerCase().replace(/[^a-z0-9.]+/g, "-")}-leader`,
      leaseDuration,
      writesPerSecond: flags.writeRate,
      publishService,
      publishAddresses: flags.publishAddress,
      nginxSideBySide: flags.nginxSideBySide,
    },
    dnsServers: flags.dnsServer,
    logLevel: flags.logLevel,
  };
}
