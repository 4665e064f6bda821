import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { W3CTraceContextPropagator } from "@opentelemetry/core";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { detectResources, envDetector, resourceFromAttributes } from "@opentelemetry/resources";
import {
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  TracerProvider,
} from "@opentelemetry/sdk-trace";
import { ruleLabel } from "../../table/table.ts";
import { dropHeaders, type HeaderList, joinedHeader } from "../http/headers.ts";
import type { ProxyRequest } from "../request.ts";
import type { TraceSettings } from "../settings.ts";

export interface Tracing {
  trace(request: ProxyRequest): void;
  flush(): Promise<void>;
}

const GETTER = { get: joinedHeader, keys: (): string[] => [] };
const SETTER = { set: (headers: HeaderList, name: string, value: string): void => void headers.push(name, value) };

/** One server span per request, as a child of the caller's and the parent of the backend's. */
export function startTracing({ endpoint, ratio }: TraceSettings): Tracing {
  const url = endpoint.endsWith("/v1/traces") ? endpoint : `${endpoint.replace(/\/$/, "")}/v1/traces`;
  const provider = new TracerProvider({
    resource: resourceFromAttributes({ "service.name": "lintel" }).merge(detectResources({ detectors: [envDetector] })),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(ratio) }),
    spanProcessors: [new BatchSpanProcessor({ exporter: new OTLPTraceExporter({ url }), scheduledDelayMillis: 1000 })],
    spanLimits: { attributeValueLengthLimit: 1024 },
  });
  const tracer = provider.getTracer("lintel");
  const propagator = new W3CTraceContextPropagator();

  return {
    flush: () => provider.shutdown().catch(() => {}),
    trace(request) {
      if (request.rule?.trace === "off") return;
      const span = tracer.startSpan(
        request.method,
        { kind: SpanKind.SERVER },
        request.rule?.trace === "new" ? ROOT_CONTEXT : propagator.extract(ROOT_CONTEXT, request.headers, GETTER),
      );
      request.traceId = span.spanContext().traceId;
      request.headers = dropHeaders(request.headers, (name) => propagator.fields().includes(name));
      propagator.inject(trace.setSpan(ROOT_CONTEXT, span), request.headers, SETTER);
      const onClose = (): void => {
        const { rule, status, exchange } = request;
        if (rule)
          span.updateName(
            request.values?.get("span_name") ?? `${request.method} ${rule.origin.namespace}/${rule.origin.name}`,
          );
        if (status >= 500) span.setStatus({ code: SpanStatusCode.ERROR, message: request.reason ?? "" });
        span.setAttributes({
          "http.request.method": request.method,
          "http.response.status_code": status,
          "url.scheme": request.secure ? "https" : "http",
          "url.path": request.routedPath,
          "server.address": request.host,
          "client.address": request.clientAddress,
          "network.protocol.version": exchange.httpVersion,
          "lintel.rule": rule && ruleLabel(rule),
          "lintel.endpoint": request.endpoint,
          "lintel.retries": request.retries,
          "lintel.reason": request.reason,
          "lintel.request_id": request.id,
        });
        span.end();
      };
      if (span.isRecording()) request.observe({ onClose });
    },
  };
}
