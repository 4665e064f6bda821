import { type FieldPath, quote } from "../api/diagnostic.ts";
import type { IngressBackend } from "../api/ingress.ts";
import type { Objects } from "../api/objects.ts";
import { withoutBrackets } from "../network/addresses.ts";
import type { Backend, BackendProtocol, BackendTls } from "../table/upstream.ts";
import { listOf } from "./claim.ts";
import type { Draft } from "./draft.ts";
import { addressPoolKey, externalNameOf, mayCall, poolKey } from "./pools.ts";

const ALLOW_FROM = "lintel.dev/allow-from";

const BY_APP_PROTOCOL = new Map<string | undefined, BackendProtocol>([
  ["https", "HTTPS"],
  ["kubernetes.io/wss", "HTTPS"],
  ["kubernetes.io/h2c", "H2C"],
  ["h2c", "H2C"],
  ["http2", "H2C"],
  ["grpc", "H2C"],
  ["h2", "H2"],
  ["grpcs", "H2"],
]);

export interface ServiceRef {
  name: string;
  namespace?: string | undefined;
  port: number | string;
  weight: number;
}

/** What a rule says about reaching its backends, over what the Service says. */
export interface Reach {
  protocol?: BackendProtocol | undefined;
  tls?: Partial<BackendTls> | undefined;
  viaClusterIp?: boolean | undefined;
  /** The operator names the Service, so its consent is not needed. */
  byOperator?: boolean;
}

/** A reference that does not resolve still gives a backend, which keeps its share of the traffic and answers 503. */
export function translateBackend(ref: ServiceRef, reach: Reach, path: FieldPath, draft: Draft): Backend {
  const { name, namespace = draft.namespace, weight } = ref;
  const service = findService({ namespace, name, needsConsent: !reach.byOperator }, path, draft);
  const port = service && findPort(service, ref.port, [...path, "port"], draft);
  if (!service || !port) return { weight, protocol: "HTTP" };

  const pool = poolKey(namespace, name, port.port, reach.viaClusterIp);
  draft.needs.pools.add(pool);
  const offered = reach.protocol ?? BY_APP_PROTOCOL.get(port.appProtocol?.toLowerCase()) ?? "HTTP";
  // TLS settings are a protection, so they are never left unused.
  const protocol = reach.tls ? ({ HTTP: "HTTPS", HTTPS: "HTTPS", H2C: "H2", H2: "H2" } as const)[offered] : offered;
  if (protocol === "HTTP" || protocol === "H2C") return { pool, weight, protocol };
  const ownName = service.spec.type === "ExternalName" ? externalNameOf(service) : `${name}.${namespace}.svc`;
  return { pool, weight, protocol, tls: { ...reach.tls, serverName: reach.tls?.serverName ?? ownName } };
}

/** Undefined if it names no Service. */
export function translateIngressBackend(
  { service, resource }: IngressBackend,
  reach: Reach,
  path: FieldPath,
  draft: Draft,
): Backend | undefined {
  if (resource) draft.error([...path, "resource"], "Unsupported", "resource backends are not supported; use a Service");
  const port = service?.port.name ?? (service?.port.number as number);
  return service && translateBackend({ name: service.name, port, weight: 1 }, reach, [...path, "service"], draft);
}

/** The server that a URL names, wherever DNS says that it is. */
export function externalBackend(url: URL, { verify }: { verify: boolean }, path: FieldPath, draft: Draft): Backend {
  const [host, secure] = [withoutBrackets(url.hostname), url.protocol === "https:"];
  const pool = addressPoolKey(host, Number(url.port || (secure ? 443 : 80)));
  draft.needs.pools.add(pool);
  checkAnswer(host, "it", path, draft);
  return secure
    ? { pool, weight: 1, protocol: "HTTPS", tls: { serverName: host, insecureSkipVerify: !verify } }
    : { pool, weight: 1, protocol: "HTTP" };
}

function findService(
  { namespace, name, needsConsent }: { namespace: string; name: string; needsConsent: boolean },
  path: FieldPath,
  draft: Draft,
): Objects["Service"] | undefined {
  const service = draft.read("Service", namespace, name);
  if (needsConsent && namespace !== draft.namespace) {
    const allowed = listOf(service?.metadata.annotations?.[ALLOW_FROM]);
    // The same words whether or not it exists: that is the other namespace's business.
    const message = `Service ${namespace}/${name} must exist and consent with the annotation ${ALLOW_FROM}: ${draft.namespace}`;
    if (!allowed.includes(draft.namespace) && !allowed.includes("*"))
      return draft.warn([...path, "namespace"], "RefNotPermitted", message);
  }
  if (!service)
    return draft.warn(
      [...path, "name"],
      "BackendNotFound",
      `Service ${quote(name)} is not found in namespace ${namespace}`,
    );
  return service.spec.type !== "ExternalName" || checkExternalName(service, [...path, "name"], draft)
    ? service
    : undefined;
}

function checkExternalName(service: Objects["Service"], path: FieldPath, draft: Draft): true | undefined {
  const subject = `Service ${quote(service.metadata.name)}`;
  if (!draft.options.allowExternalName) {
    return draft.warn(
      path,
      "RefNotPermitted",
      `${subject} is an ExternalName, which the operator must allow with --allow-external-name`,
    );
  }
  const name = externalNameOf(service);
  if (!/^[\w.:-]+$/.test(name)) return draft.error(path, "InvalidRef", `${subject} has no valid spec.externalName`);
  checkAnswer(name, subject, path, draft);
  return true;
}

function checkAnswer(name: string, subject: string, path: FieldPath, draft: Draft): void {
  const answer = draft.resolve(name);
  if (answer?.addresses.length === 0)
    draft.warn(path, "BackendNotFound", `${subject} names ${name}, which does not resolve (${answer.problem})`);
  if (answer?.addresses.some((address) => !mayCall(address, draft))) {
    const remedy = "which the operator must allow with --allow-local-backends";
    draft.warn(path, "RefNotPermitted", `${subject} resolves to a loopback, link-local or metadata address, ${remedy}`);
  }
}

function findPort(
  { metadata, spec }: Objects["Service"],
  wanted: number | string,
  path: FieldPath,
  draft: Draft,
): { port: number; appProtocol?: string | undefined } | undefined {
  const ports = spec.ports.filter(({ protocol }) => protocol === "TCP");
  const found = ports.find(({ name, port }) => wanted === name || wanted === port);
  if (found) return found;
  // An ExternalName Service need not list its ports.
  if (spec.type === "ExternalName" && typeof wanted === "number") return { port: wanted };
  const has = ports.map(({ name, port }) => (name ? `${port} (${name})` : port)).join(", ") || "no TCP port";
  return draft.error(
    path,
    "BackendNotFound",
    `Service ${quote(metadata.name)} has no port ${JSON.stringify(wanted)}; it has ${has}`,
  );
}
