import type { Reply } from "../reply.ts";
import { firstHeader, type HeaderList } from "./headers.ts";
import type { ResponseHead } from "./message.ts";

const GRPC_CONTENT_TYPE = /^application\/grpc(?:$|[+;])/i;

const UNKNOWN = 2;
const STATUS_BY_HTTP: Record<number, number> = {
  400: 13, // INTERNAL
  401: 16, // UNAUTHENTICATED
  403: 7, // PERMISSION_DENIED
  404: 12, // UNIMPLEMENTED
  408: 4, // DEADLINE_EXCEEDED
  413: 8, // RESOURCE_EXHAUSTED
  429: 8,
  431: 8,
  500: 13,
  502: 14, // UNAVAILABLE
  503: 14,
  504: 4,
};

export function isGrpc(headers: HeaderList): boolean {
  return GRPC_CONTENT_TYPE.test(firstHeader(headers, "content-type") ?? "");
}

export function grpcTrailers({ status, explanation, reason }: Reply): HeaderList {
  const message = encodeURI(`lintel: ${explanation ?? reason}`).replaceAll("%20", " ");
  return ["grpc-status", String(STATUS_BY_HTTP[status] ?? UNKNOWN), "grpc-message", message];
}

/** A refusal as gRPC clients expect it: HTTP 200, with the status in the only HEADERS frame. */
export function trailersOnly(refusal: Reply): ResponseHead {
  return { status: 200, headers: ["content-type", "application/grpc", ...grpcTrailers(refusal)], bodiless: true };
}
