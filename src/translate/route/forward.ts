import type { FieldPath } from "../../api/diagnostic.ts";
import type { BackendRefSpec } from "../../api/route.ts";
import type { UpstreamSpec } from "../../api/upstream.ts";
import type { Action } from "../../table/table.ts";
import type { BackendTls, Scaling } from "../../table/upstream.ts";
import { translateBackend } from "../backends.ts";
import { clientCertificate, namedAuthorities } from "../certificates.ts";
import { FAIL } from "../claim.ts";
import type { Draft } from "../draft.ts";
import { translateFilters } from "./filters.ts";
import type { Resolver } from "./resolver.ts";

export interface ForwardSpec {
  backendRefs?: BackendRefSpec[] | undefined;
  upstream?: UpstreamSpec | undefined;
}

export function translateForward(
  { backendRefs = [], upstream: spec = {} }: ForwardSpec,
  path: FieldPath,
  resolver: Resolver,
): Action {
  const { draft } = resolver;
  const { protocol, tls: tlsSpec, scaleFromZero, ...rest } = spec;
  const scaling = scaleFromZero && translateScaling(scaleFromZero, [...path, "upstream", "scaleFromZero"], draft);
  const upstream = { ...rest, ...(scaling && { scaling }) };
  const tls = tlsSpec && translateTls(tlsSpec, [...path, "upstream", "tls"], draft);
  const backends = backendRefs
    .map((ref, index) => {
      const at = [...path, "backendRefs", index];
      const filters = translateFilters(ref.filters, at, resolver);
      return { ...translateBackend(ref, { protocol, tls }, at, draft), ...(filters.length > 0 && { filters }) };
    })
    .filter(({ weight }) => weight > 0);
  if (backendRefs.length > 0 && backends.length === 0) {
    draft.error([...path, "backendRefs"], "InvalidValue", "every weight is 0, so no backend can answer");
  }
  return backends.length === 0 || (tlsSpec && !tls) ? FAIL : { type: "forward", backends, upstream };
}

function translateScaling(
  { deployment, ...rest }: NonNullable<UpstreamSpec["scaleFromZero"]>,
  path: FieldPath,
  draft: Draft,
): Scaling | undefined {
  if (path.includes("tcp")) return draft.error(path, "Unsupported", "only requests can be held, not TCP connections");
  if (draft.options.scalesFromZero === false)
    return draft.warn(path, "RefNotPermitted", "has no effect until the operator sets --scale-from-zero, in a cluster");
  return { ...rest, target: `${draft.namespace}/${deployment}` };
}

/** Undefined if anything that the settings name is missing. */
function translateTls(
  spec: NonNullable<UpstreamSpec["tls"]>,
  path: FieldPath,
  draft: Draft,
): Partial<BackendTls> | undefined {
  const { caSecretName, caConfigMapName, clientSecretName, ...rest } = spec;
  const tls: Partial<BackendTls> = rest;
  if (caSecretName ?? caConfigMapName) tls.ca = namedAuthorities(spec, path, draft);
  if (clientSecretName) tls.keyPair = clientCertificate(clientSecretName, [...path, "clientSecretName"], draft);
  return Object.values<unknown>(tls).includes(undefined) ? undefined : tls;
}
