import type { Plugin } from "../plugins/plugin.ts";

/** An Ingress, Route, Service, EndpointSlice, Secret or ConfigMap, as it would stand in a manifest. */
export interface Manifest {
  apiVersion: string;
  kind: string;
  metadata: { name: string; namespace?: string; [field: string]: unknown };
  [field: string]: unknown;
}

export interface ProxyOptions {
  objects?: Manifest[];
  /** `host:port`, in which port 0 takes a free one. Default: `127.0.0.1:0`. */
  http?: string;
  /** Likewise. Default: no TLS listener. */
  https?: string;
  plugins?: Plugin[];
}

/** Something wrong with an object, in the words of `lintel validate`. */
export interface Problem {
  /** Such as `Route default/shop`. */
  object: string;
  severity: "error" | "warning";
  field: string;
  message: string;
}

export interface RequestOutline {
  url: string;
  method?: string;
  headers?: Record<string, string>;
  clientAddress?: string;
}

export interface RuleChoice {
  /** Such as `Route default/shop api`; undefined if no rule takes the request. */
  rule: string | undefined;
  /** What the client would get, in words. */
  outcome: string;
  /** Each as `NAMESPACE/SERVICE:PORT`. */
  backends: string[];
}

export interface RunningProxy {
  /** Where it listens, each as `host:port`. */
  readonly addresses: { http: string; https?: string };
  /** Those of the objects that were given last. */
  readonly problems: Problem[];
  /** Replaces all objects, and resolves once they are served. One that has become invalid keeps its last good version. */
  update(objects: Manifest[]): Promise<Problem[]>;
  whichRule(request: RequestOutline): RuleChoice;
  /** Gives open requests five seconds to finish. */
  stop(): Promise<void>;
}
