// The public interface of plugins. It imports nothing, so that a plugin's types need no other package.

/** A request as a plugin sees it. */
export interface PluginRequest {
  readonly method: string;
  readonly scheme: "http" | "https";
  /** In lower case, without a port. */
  readonly host: string;
  /** As rules match it: without dot segments, repeated slashes or needless escapes. */
  readonly path: string;
  readonly query: URLSearchParams;
  readonly clientAddress: string;
  /** A filter's changes go to the backend. */
  readonly headers: Headers;
}

export interface PluginReply {
  status: number;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
}

export interface PluginFilter {
  /** Answers the request by giving a reply, or lets it go on. */
  onRequest?(request: PluginRequest): PluginReply | undefined | Promise<PluginReply | undefined>;
  /** May change the response's headers. */
  onResponse?(response: { readonly status: number; readonly headers: Headers }, request: PluginRequest): void;
}

export interface PluginPart<Made> {
  /** A JSON Schema for the `config` that Routes give. Its defaults are filled in. */
  schema: object;
  /** Called in each worker, whenever a rule that uses the part changes. */
  create(config: never): Made;
}

/** The default export of a plugin's module. */
export interface Plugin {
  filters?: Record<string, PluginPart<PluginFilter>>;
  predicates?: Record<string, PluginPart<(request: PluginRequest) => boolean>>;
}
