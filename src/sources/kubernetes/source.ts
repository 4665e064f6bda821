import { decode } from "../../api/decode.ts";
import { describe } from "../../api/diagnostic.ts";
import { type ApiKind, type Identity, isRoutingKind, keyOf, type Objects } from "../../api/objects.ts";
import type { Store } from "../store.ts";
import { targetOf } from "./api-target.ts";
import { OnDemandLoader } from "./on-demand.ts";
import { type ClusterContext, type RawObject, reflect, type Subscriber } from "./reflector.ts";

export interface Scope {
  /** Empty: all of them. */
  namespaces: string[];
  /** Applies to Ingresses and Routes. */
  selector: string | undefined;
  /** What the operator's flags name, which may lie outside those namespaces. */
  alsoRead: Identity<"Secret" | "ConfigMap">[];
}

/** Keeps the store in step with the cluster. Resolves once every kind has been listed in full. */
export async function followCluster(context: ClusterContext, store: Store, scope: Scope): Promise<void> {
  const scoped = scope.namespaces.length > 0;
  const namespaces = scoped ? [...new Set(scope.namespaces)] : [undefined];
  const mirror = (kind: ApiKind, namespace?: string, tolerate?: 403 | 404): Promise<void> => {
    const labelSelector = isRoutingKind(kind) ? scope.selector : undefined;
    return reflect(
      context,
      { target: targetOf({ kind, namespace }), labelSelector, tolerate },
      mirrorInto(store, kind, context),
    );
  };
  const loaders = {
    Secret: new OnDemandLoader("Secret", store, context),
    ConfigMap: new OnDemandLoader("ConfigMap", store, context),
  };

  await Promise.all([
    // Namespaced RBAC cannot grant a cluster-wide kind; only the default class is lost without it.
    mirror("IngressClass", undefined, scoped ? 403 : undefined),
    ...namespaces.flatMap((namespace) => [
      mirror("Ingress", namespace),
      mirror("Route", namespace, 404),
      mirror("Service", namespace),
      mirror("EndpointSlice", namespace),
      loaders.Secret.watch(namespace),
      loaders.ConfigMap.watch(namespace),
    ]),
    ...scope.alsoRead
      .filter(({ namespace }) => scoped && !scope.namespaces.includes(namespace))
      .map(({ kind, namespace, name }) => loaders[kind].watch(namespace, name)),
  ]);
}

function mirrorInto(store: Store, kind: ApiKind, { log }: ClusterContext): Subscriber {
  const versions = new Map<string, string | undefined>();
  const keyOfRaw = ({ metadata: { namespace = "", name = "" } }: RawObject): string => keyOf({ kind, namespace, name });
  const remove = (key: string): void => void (versions.delete(key) && store.delete(key));
  const put = (raw: RawObject): void => {
    const key = keyOfRaw(raw);
    if (versions.get(key) === raw.metadata.resourceVersion) return;
    const { object, faults } = decode(kind, raw, "cluster");
    versions.set(key, raw.metadata.resourceVersion);
    if (object) return store.put(object);
    log.warn({ object: key, faults: faults.map(describe) }, "ignoring an object that cannot be read");
    store.delete(key);
  };
  return {
    onEvent: (raw, deleted) => (deleted ? remove(keyOfRaw(raw)) : put(raw)),
    onList(objects) {
      for (const key of new Set(versions.keys()).difference(new Set(objects.map(keyOfRaw)))) remove(key);
      for (const raw of objects) put(raw);
    },
  };
}

/** Follows one object, which need not exist. Resolves after the first call of `onChange`. */
export function followObject<Of extends ApiKind>(
  context: ClusterContext,
  { kind, namespace, name }: Identity<Of>,
  onChange: (object: Objects[Of] | undefined) => void,
): Promise<void> {
  const report = (raw: RawObject | undefined): void =>
    onChange(raw && (decode(kind, raw, "cluster").object as Objects[Of] | undefined));
  return reflect(
    context,
    { target: targetOf({ kind, namespace }), fieldSelector: `metadata.name=${name}` },
    { onList: ([raw]) => report(raw), onEvent: (raw, deleted) => report(deleted ? undefined : raw) },
  );
}
