import type { IncomingMessage } from "node:http";
import { type ApiKind, type Identity, KINDS } from "../../api/objects.ts";

/** What a call is about: a collection, one object, or its status. */
export interface Target {
  apiVersion: string;
  resource: string;
  namespace?: string | undefined;
  name?: string;
  subresource?: string;
}

export function targetOf({
  kind,
  namespace,
  name,
}: Pick<Identity<ApiKind>, "kind"> & Partial<Identity<ApiKind>>): Target {
  const { apiVersion, resource } = KINDS[kind];
  return { apiVersion, resource, namespace, name };
}

export function urlPath({ apiVersion, resource, namespace, name, subresource }: Target): string {
  const steps = [namespace && "namespaces", namespace, resource, name, subresource];
  const rest = steps.flatMap((step) => (step ? encodeURIComponent(step) : [])).join("/");
  return `/${apiVersion.includes("/") ? "apis" : "api"}/${apiVersion}/${rest}`;
}

/** As RBAC and kubectl spell it: `ingresses.networking.k8s.io/status in namespace shop`. */
export function describeTarget({ apiVersion, resource, namespace, subresource }: Target): string {
  const group = apiVersion.includes("/") ? `.${apiVersion.split("/")[0]}` : "";
  return `${resource}${group}${subresource ? `/${subresource}` : ""} ${namespace ? `in namespace ${namespace}` : "cluster-wide"}`;
}

const LONGEST_RETRY_AFTER = 60_000;

/** The API server's refusal of a call. */
export class ApiError extends Error {
  readonly status: number;
  /** The least pause before the next try, in milliseconds. */
  readonly retryAfter: number;

  constructor(status: number, message: string, retryAfter = 0) {
    super(message);
    this.status = status;
    this.retryAfter = retryAfter;
  }

  static fromResponse(
    verb: string,
    target: Target,
    { statusCode = 0, headers }: IncomingMessage,
    body: string,
  ): ApiError {
    const lead = statusCode === 403 ? `RBAC does not allow "${verb}" on` : `cannot ${verb}`;
    const retryAfter = Math.min(Number(headers["retry-after"]) * 1000 || 0, LONGEST_RETRY_AFTER);
    return new ApiError(
      statusCode,
      `${lead} ${describeTarget(target)}: ${statusCode} ${statusMessage(body)}`,
      retryAfter,
    );
  }
}

export const statusOf = (error: unknown): number | undefined => (error instanceof ApiError ? error.status : undefined);
export const retryAfterOf = (error: unknown): number => (error instanceof ApiError ? error.retryAfter : 0);

function statusMessage(body: string): string {
  try {
    return (JSON.parse(body) as { message: string }).message;
  } catch {
    return body.slice(0, 200).trim();
  }
}
