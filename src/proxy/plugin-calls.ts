import type { Plugins } from "../plugins/load.ts";
import type { PluginPart, PluginRequest } from "../plugins/plugin.ts";
import { fromBytes } from "../table/path.ts";
import { messageOf } from "../telemetry/log.ts";
import { headerPairs } from "./http/headers.ts";
import type { Question } from "./router/conditions.ts";

/** A plugin's fault, and not the proxy's. It costs one request. */
export class PluginError extends Error {
  constructor(name: string, cause: unknown) {
    super(`plugin ${name} failed: ${messageOf(cause)}`, { cause });
  }
}

export function guarded<Result>(name: string, call: () => Result): Result {
  try {
    return call();
  } catch (cause) {
    throw new PluginError(name, cause);
  }
}

export function instantiate<Made>(
  parts: ReadonlyMap<string, PluginPart<Made>>,
  { name, config }: { name: string; config?: unknown },
): Made {
  return guarded(name, () => {
    const part = parts.get(name);
    if (!part) throw new Error("the data plane has not loaded it; give both processes the same --plugin");
    return part.create(config as never);
  });
}

export function viewOf({ method, secure, host, path, query, clientAddress, headers }: Question): PluginRequest {
  const scheme = secure ? "https" : "http";
  return {
    method,
    scheme,
    host,
    path: fromBytes(path),
    query: new URLSearchParams(query),
    clientAddress,
    headers: new Headers(headerPairs(headers)),
  };
}

/** It is made on first use, so that one which cannot be made fails requests and not the table. */
export function predicateTest(
  { predicates }: Plugins,
  use: { name: string; config?: unknown; negate?: boolean | undefined },
): (question: Question) => boolean {
  let holds: ((request: PluginRequest) => boolean) | undefined;
  return (question) => {
    holds ??= instantiate(predicates, use);
    const verdict: unknown = guarded(use.name, () => holds?.(viewOf(question)));
    if (typeof verdict === "boolean") return verdict !== (use.negate ?? false);
    // It may be a promise, whose failure would otherwise end the process.
    Promise.resolve(verdict).catch(() => {});
    throw new PluginError(use.name, "a predicate must return true or false");
  };
}
