// Builders for the manifests that tests apply.

/** Takes `name` or `namespace/name`. */
export function metadata(reference, more = {}) {
  const [name, namespace] = reference.split("/").reverse();
  return { name, ...(namespace && { namespace }), ...more };
}

export const route = (name, spec, more = {}) => ({
  apiVersion: "lintel.dev/v1",
  kind: "Route",
  metadata: metadata(name, more),
  spec,
});

export const ingress = (name, spec, more = {}) => ({
  apiVersion: "networking.k8s.io/v1",
  kind: "Ingress",
  metadata: metadata(name, more),
  spec,
});

export const ingressClass = (name, isDefault, controller = "lintel.dev/ingress-controller") => ({
  apiVersion: "networking.k8s.io/v1",
  kind: "IngressClass",
  metadata: { name, annotations: { "ingressclass.kubernetes.io/is-default-class": String(isDefault) } },
  spec: { controller },
});

/** A Route rule that forwards to a Service's port 80. */
export const to = (name, more = {}) => ({ backendRefs: [{ name, port: 80 }], ...more });
export const prefix = (value) => ({ matches: [{ path: { type: "PathPrefix", value } }] });
export const exact = (value) => ({ matches: [{ path: { type: "Exact", value } }] });

export const ingressBackend = (name, port = { number: 80 }) => ({ service: { name, port } });
export const ingressPath = (path, service, pathType = "Prefix") => ({
  path,
  pathType,
  backend: ingressBackend(service),
});
export const ingressRule = (host, ...paths) => ({ host, http: { paths } });

export const service = (name, port = {}, more = {}) => ({
  apiVersion: "v1",
  kind: "Service",
  metadata: metadata(name, more),
  spec: { ports: [{ name: "http", port: 80, ...port }] },
});

export const externalService = (name, externalName) => ({
  ...service(name),
  spec: { type: "ExternalName", externalName },
});

/** One slice holds one port, and test backends each have their own. */
export const slice = (name, { address, port, conditions }, index = 0) => ({
  apiVersion: "discovery.k8s.io/v1",
  kind: "EndpointSlice",
  metadata: metadata(`${name}-${index}`, { labels: { "kubernetes.io/service-name": metadata(name).name } }),
  addressType: address.includes(":") ? "IPv6" : "IPv4",
  ports: [{ name: "http", port }],
  endpoints: [{ addresses: [address], conditions }],
});

/** A Service and its slices. */
export const backedBy = (name, endpoints, port = {}) => [
  service(name, port),
  ...[endpoints].flat().map((endpoint, index) => slice(name, endpoint, index)),
];

export const secret = (name, stringData) => ({
  apiVersion: "v1",
  kind: "Secret",
  metadata: metadata(name),
  stringData,
});

export const tlsSecret = (name, { cert, key }) => ({
  ...secret(name, { "tls.crt": cert, "tls.key": key }),
  type: "kubernetes.io/tls",
});

export const configMap = (name, data) => ({ apiVersion: "v1", kind: "ConfigMap", metadata: metadata(name), data });

/** The metadata of an object made on that day of January 2026. */
export const createdOn = (day) => ({ creationTimestamp: new Date(Date.UTC(2026, 0, day)).toISOString() });

/** `NAME.test`, served by a Route and a Service of that name. */
export const site = (name, endpoints, rule = {}, spec = {}) => [
  route(name, { hostnames: [`${name}.test`], rules: [to(name, rule)], ...spec }),
  ...backedBy(name, endpoints),
];

/** A Route that serves `host` with a certificate of its own. */
export const offering = (name, host, certificate) => [
  route(name, { hostnames: [host], tls: { secretName: name }, rules: [{ respond: {} }] }),
  tlsSecret(name, certificate),
];
