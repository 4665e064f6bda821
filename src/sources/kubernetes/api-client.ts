import { type IncomingMessage, request as requestHttp } from "node:http";
import { Agent, type RequestOptions, request as requestHttps } from "node:https";
import { json, text } from "node:stream/consumers";
import type { KubeConfig } from "@kubernetes/client-node";
import { ApiError, type Target, urlPath } from "./api-target.ts";
import { loadConfig } from "./kubeconfig.ts";

export type Verb = "get" | "list" | "watch" | "create" | "update" | "patch" | "delete";

export interface CallOptions {
  query?: Record<string, string | undefined>;
  body?: object;
  /** Asks for the objects without their content. */
  metadataOnly?: boolean;
  /** The longest that the call may take, with the reading of its response. */
  timeout?: number;
}

const METHODS = {
  get: "GET",
  list: "GET",
  watch: "GET",
  create: "POST",
  update: "PUT",
  patch: "PATCH",
  delete: "DELETE",
} as const;
const DEFAULT_TIMEOUT = 60_000;
const CREDENTIALS_LIFETIME = 60_000;

/**
 * Calls the API server with client-node's kubeconfig and credentials. Its own request path opens a
 * connection per call and reshapes listed objects, so the calls themselves are made here.
 */
export class ApiClient {
  readonly #kubeconfig: string | undefined;
  #config: KubeConfig;
  #loadedAt = performance.now();
  readonly #agent = new Agent({ keepAlive: true, timeout: 30_000 });

  constructor(kubeconfig: string | undefined) {
    this.#kubeconfig = kubeconfig;
    this.#config = loadConfig(kubeconfig);
  }

  /** The pod's namespace, or the context's. */
  get namespace(): string {
    return this.#config.getContextObject(this.#config.getCurrentContext())?.namespace?.trim() || "default";
  }

  async call<Result>(verb: Exclude<Verb, "watch">, target: Target, options?: CallOptions): Promise<Result> {
    return (await json(await this.open(verb, target, options))) as Result;
  }

  /** Like a `get`, but gives undefined for an object that does not exist. */
  find<Result>(target: Target, options?: CallOptions): Promise<Result | undefined> {
    return this.call<Result>("get", target, options).catch((error) => {
      if (error instanceof ApiError && error.status === 404) return undefined;
      throw error;
    });
  }

  /** Gives the response of a call that succeeded; throws `ApiError` for one that was refused. */
  async open(
    verb: Verb,
    target: Target,
    { query = {}, body, metadataOnly, timeout = DEFAULT_TIMEOUT }: CallOptions = {},
  ): Promise<IncomingMessage> {
    if (performance.now() - this.#loadedAt > CREDENTIALS_LIFETIME) this.#reload();
    const cluster = this.#config.getCurrentCluster();
    const url = new URL(`${cluster?.server.replace(/\/$/, "")}${urlPath(target)}`);
    for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);

    const shape = `;as=PartialObjectMetadata${verb === "list" ? "List" : ""};g=meta.k8s.io;v=v1`;
    const headers = {
      Accept: `application/json${metadataOnly ? shape : ""}`,
      "Content-Type": verb === "patch" ? "application/merge-patch+json" : "application/json",
      "User-Agent": "lintel",
    };
    const options: RequestOptions = { method: METHODS[verb], headers, signal: AbortSignal.timeout(timeout) };
    await this.#config.applyToHTTPSOptions(options);
    if (url.protocol === "https:" && !cluster?.proxyUrl) options.agent = this.#agent;

    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = url.protocol === "https:" ? requestHttps : requestHttp;
      request(url, options, resolve)
        .on("error", reject)
        .end(body && JSON.stringify(body));
    }).catch((error) => {
      this.dropIdleConnections();
      throw error;
    });
    if ((response.statusCode ?? 0) < 300) return response;
    if (response.statusCode === 401) this.#reload();
    throw ApiError.fromResponse(verb, target, response, await text(response));
  }

  /** When one connection turns out to be dead, its idle siblings usually are too. */
  dropIdleConnections(): void {
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
  }

  #reload(): void {
    this.#loadedAt = performance.now();
    try {
      // A credential plugin refreshes its own token, and would lose its cache.
      if (!this.#config.getCurrentUser()?.exec) this.#config = loadConfig(this.#kubeconfig);
    } catch {
      // The file may be in the middle of being replaced; the credentials at hand go on serving.
    }
  }
}
