// Manifests for backends that are not in a cluster.
import { SERVICE_NAME_LABEL } from "./core.ts";

export type Built = { apiVersion: string; kind: string; metadata: { name: string }; [field: string]: unknown };

export const externalService = (name: string, externalName: string): Built => ({
  apiVersion: "v1",
  kind: "Service",
  metadata: { name },
  spec: { type: "ExternalName", externalName },
});

/** A Service with one endpoint. A server on `localhost` may listen on either family, so IPv6 stands by as a last resort. */
export function endpointsFor(name: string, host: string, port: number): Built[] {
  const slice = (address: string, conditions?: object): Built => {
    const family = address.includes(":") ? "IPv6" : "IPv4";
    const metadata = { name: `${name}-${family.toLowerCase()}`, labels: { [SERVICE_NAME_LABEL]: name } };
    const endpoints = [{ addresses: [address], ...(conditions && { conditions }) }];
    return {
      apiVersion: "discovery.k8s.io/v1",
      kind: "EndpointSlice",
      metadata,
      addressType: family,
      ports: [{ port }],
      endpoints,
    };
  };
  const slices =
    host === "localhost"
      ? [slice("127.0.0.1"), slice("::1", { ready: false, serving: true, terminating: true })]
      : [slice(host)];
  return [{ apiVersion: "v1", kind: "Service", metadata: { name }, spec: { ports: [{ port }] } }, ...slices];
}
