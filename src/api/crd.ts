import { z } from "zod";
import { KINDS } from "./objects.ts";
import { ROUTE_GROUP, route } from "./route.ts";

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** The Route's schema in the structural dialect of OpenAPI that the API server takes. */
export function routeSchema(): JsonSchema {
  const { spec, status } = route.shape;
  const { properties, required } = z.toJSONSchema(z.object({ spec, status }), {
    io: "input",
    target: "openapi-3.0",
    override: ({ jsonSchema: node }) => {
      // The API server prunes unknown fields itself, and refuses a schema that says so.
      if (node.additionalProperties === false) delete node.additionalProperties;
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
      if (node.anyOf)
        Object.assign(node, { anyOf: [{ type: "integer" }, { type: "string" }], "x-kubernetes-int-or-string": true });
      delete node.propertyNames;
    },
  });
  return {
    type: "object",
    description: "A Route publishes Services through Lintel: its hosts, their TLS, and the rules that requests follow.",
    required,
    properties: {
      apiVersion: { type: "string" },
      kind: { type: "string" },
      metadata: { type: "object" },
      ...properties,
    },
  };
}

const conditionColumn = (name: string, type: string, field = "status") => ({
  name,
  type: "string",
  jsonPath: `.status.conditions[?(@.type=="${type}")].${field}`,
});

export function routeDefinition(): object {
  const plural = KINDS.Route.resource;
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${ROUTE_GROUP}` },
    spec: {
      group: ROUTE_GROUP,
      scope: "Namespaced",
      names: {
        kind: "Route",
        listKind: "RouteList",
        plural,
        singular: "route",
        shortNames: ["lrt"],
        categories: ["lintel"],
      },
      versions: [
        {
          name: "v1",
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: [
            { name: "Hostnames", type: "string", jsonPath: ".spec.hostnames" },
            conditionColumn("Accepted", "Accepted"),
            conditionColumn("Resolved", "ResolvedRefs"),
            conditionColumn("Certificate", "CertificateReady"),
            { ...conditionColumn("Reason", "Accepted", "reason"), priority: 1 },
            { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" },
          ],
          schema: { openAPIV3Schema: routeSchema() },
        },
      ],
    },
  };
}
