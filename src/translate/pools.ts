import { hash } from "node:crypto";
import { isIP } from "node:net";
import { type Objects, slicesKey } from "../api/objects.ts";
import { isLocalAddress } from "../network/addresses.ts";
import type { Pool, PoolEndpoint } from "../table/table.ts";
import type { Reading } from "./draft.ts";

type Service = Objects["Service"];
type Found = Omit<PoolEndpoint, "id">;

export const poolKey = (namespace: string, service: string, port: number, viaClusterIp = false): string =>
  `${namespace}/${service}:${port}${viaClusterIp ? "@cluster-ip" : ""}`;

/** For a DNS name or an address that no Service stands for. */
export const addressPoolKey = (host: string, port: number): string => `/${host}:${port}`;

export const externalNameOf = ({ spec }: Service): string => (spec.externalName ?? "").replace(/\.$/, "").toLowerCase();

export function mayCall(address: string, { options }: Reading): boolean {
  return options.allowLocalBackends || !isLocalAddress(address);
}

export function translatePool(key: string, reading: Reading): Pool {
  const [, namespace = "", name = "", port, viaClusterIp] = /^([^/]*)\/(.*):(\d+)(@.*)?$/.exec(key) ?? [];
  const service = namespace === "" ? undefined : reading.read("Service", namespace, name);
  const found =
    namespace === ""
      ? resolved(name, Number(port), reading)
      : service
        ? behind(service, Number(port), viaClusterIp !== undefined, reading)
        : [];
  // While slices are reshuffled an endpoint can be in two; the ready copy is put last, and wins.
  found.sort((a, b) => Number(b.terminating ?? false) - Number(a.terminating ?? false));
  const unique = new Map(found.map((endpoint) => [`${endpoint.address} ${endpoint.port}`, endpoint]));
  const endpoints = [...unique]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .filter(([, { address }]) => mayCall(address, reading))
    // Clients never see the Service's UID, so they cannot find the address by trying them all.
    .map(([place, endpoint]) => ({
      ...endpoint,
      id: hash("sha256", `${service?.metadata.uid} ${key} ${place}`).slice(0, 20),
    }));
  return { endpoints };
}

function behind(service: Service, port: number, viaClusterIp: boolean, reading: Reading): Found[] {
  const { type, clusterIP = "" } = service.spec;
  if (type === "ExternalName")
    return reading.options.allowExternalName ? resolved(externalNameOf(service), port, reading) : [];
  return viaClusterIp && isIP(clusterIP) !== 0 ? [{ address: clusterIP, port }] : sliced(service, port, reading);
}

function resolved(name: string, port: number, reading: Reading): Found[] {
  return reading.resolve(name)?.addresses.map((address) => ({ address, port })) ?? [];
}

function sliced({ metadata, spec }: Service, servicePort: number, reading: Reading): Found[] {
  const portName = spec.ports.find(({ port, protocol }) => port === servicePort && protocol === "TCP")?.name;
  const slices = reading.readGroup<Objects["EndpointSlice"]>(slicesKey(metadata.namespace, metadata.name));
  // A dual-stack Service lists each pod twice, so only its primary family is used.
  const primary = /^[\d.]+$/.test(spec.clusterIP ?? "") ? "IPv4" : spec.clusterIP?.includes(":") ? "IPv6" : undefined;
  const families = slices.some(({ addressType }) => addressType === primary) ? [primary] : ["IPv4", "IPv6"];

  return slices.flatMap(({ addressType, ports, endpoints }) => {
    const port = ports.find(({ name, protocol }) => name === portName && protocol === "TCP")?.port;
    if (port === undefined || !families.includes(addressType)) return [];
    return endpoints.flatMap(
      ({ addresses: [address = ""], conditions: { ready, serving, terminating } = {} }): Found[] => {
        if (ready ?? !terminating) return [{ address, port }];
        return terminating && (serving ?? ready ?? true) ? [{ address, port, terminating }] : [];
      },
    );
  });
}
