import type { z } from "zod";
import { configMap, endpointSlice, ingressClass, secret, service } from "./core.ts";
import type { Diagnostic } from "./diagnostic.ts";
import { ingress } from "./ingress.ts";
import { ROUTE_GROUP, route } from "./route.ts";

/** The kinds that Lintel reads. */
export const KINDS = {
  Ingress: { apiVersion: "networking.k8s.io/v1", resource: "ingresses", schema: ingress },
  IngressClass: { apiVersion: "networking.k8s.io/v1", resource: "ingressclasses", schema: ingressClass },
  Route: { apiVersion: `${ROUTE_GROUP}/v1`, resource: "routes", schema: route },
  Service: { apiVersion: "v1", resource: "services", schema: service },
  EndpointSlice: { apiVersion: "discovery.k8s.io/v1", resource: "endpointslices", schema: endpointSlice },
  Secret: { apiVersion: "v1", resource: "secrets", schema: secret },
  ConfigMap: { apiVersion: "v1", resource: "configmaps", schema: configMap },
} as const;

export type ApiKind = keyof typeof KINDS;

/** What DNS last said of an ExternalName. It is stored like an object, so that translation stays pure. */
interface DnsAnswer {
  kind: "DnsAnswer";
  metadata: { namespace: ""; name: string };
  addresses: string[];
  problem?: string;
}

export type Objects = {
  [Name in ApiKind]: z.output<(typeof KINDS)[Name]["schema"]> & {
    kind: Name;
    /** What was wrong with the object as it was written. */
    faults?: Diagnostic[];
  };
} & { DnsAnswer: DnsAnswer };

export type Kind = keyof Objects;
export type StoredObject = Objects[Kind];
export type RoutingObject = Objects["Ingress" | "Route"];

export interface Identity<Of extends string = Kind> {
  kind: Of;
  /** Empty for kinds that belong to no namespace. */
  namespace: string;
  name: string;
}

export function keyOf({ kind, namespace, name }: Identity<string>): string {
  return `${kind}/${namespace}/${name}`;
}

export function identityOf<Object extends StoredObject>({ kind, metadata }: Object): Identity<Object["kind"]> {
  return { kind, namespace: metadata.namespace, name: metadata.name };
}

export function parseKey(key: string): Identity {
  const [kind, namespace = "", name = ""] = key.split("/");
  return { kind: kind as Kind, namespace, name };
}

export const isRoutingKind = (kind: string): kind is RoutingObject["kind"] => kind === "Ingress" || kind === "Route";

/** Keys under which several objects are read, and change, together. */
export const INGRESS_CLASSES = "IngressClasses//";
export const slicesKey = (namespace: string, service: string): string => `EndpointSlices/${namespace}/${service}`;

/** The store as translation sees it. */
export interface ObjectReader {
  get<Of extends Kind>(identity: Identity<Of>): Objects[Of] | undefined;
  group(key: string): Iterable<StoredObject>;
  /** Whether the key's kind is fetched on demand and it is not yet known if the object exists. */
  isPending(key: string): boolean;
}
