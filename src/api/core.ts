// The built-in kinds that rules refer to, reduced to the fields that Lintel reads.
import { isIP } from "node:net";
import { z } from "zod";
import { portNumber } from "./fields.ts";
import { metadata } from "./metadata.ts";

const protocol = z.enum(["TCP", "UDP", "SCTP"]).default("TCP");
const base64Values = z.record(
  z.string(),
  z.string().regex(/^[A-Za-z0-9+/\s]*(=\s*){0,2}$/, "must be base64; plain text belongs under stringData"),
);

export const loadBalancerStatus = z.object({
  loadBalancer: z
    .object({ ingress: z.array(z.object({ ip: z.string().optional(), hostname: z.string().optional() })).optional() })
    .optional(),
});

export type PublishedAddress = { ip?: string; hostname?: string };

export const service = z.object({
  metadata,
  spec: z
    .object({
      type: z.enum(["ClusterIP", "NodePort", "LoadBalancer", "ExternalName"]).default("ClusterIP"),
      externalName: z.string().optional(),
      clusterIP: z.string().optional(),
      externalIPs: z.array(z.string()).optional(),
      ports: z
        .array(
          z.object({ name: z.string().default(""), port: portNumber, protocol, appProtocol: z.string().optional() }),
        )
        .default([]),
    })
    .meta({ unread: ["clusterIPs"] }),
  status: loadBalancerStatus.optional(),
});

export const SERVICE_NAME_LABEL = "kubernetes.io/service-name";

export const endpointSlice = z
  .object({
    metadata,
    addressType: z.enum(["IPv4", "IPv6", "FQDN"]),
    ports: z.array(z.object({ name: z.string().default(""), port: portNumber.optional(), protocol })).default([]),
    endpoints: z
      .array(
        z.object({
          addresses: z.array(z.string()).min(1),
          conditions: z
            .object({
              ready: z.boolean().optional(),
              serving: z.boolean().optional(),
              terminating: z.boolean().optional(),
            })
            .optional(),
        }),
      )
      .default([]),
  })
  .superRefine(({ addressType, endpoints }, context) => {
    endpoints.forEach(({ addresses: [address = ""] }, index) => {
      if (addressType === "FQDN" || `IPv${isIP(address)}` === addressType) return;
      const path = ["endpoints", index, "addresses", 0];
      context.addIssue({ code: "custom", path, message: `must be an ${addressType} address` });
    });
  });

export const secret = z.object({
  metadata,
  type: z.string().default("Opaque"),
  data: base64Values.optional(),
  stringData: z.record(z.string(), z.string()).optional(),
});

export const configMap = z.object({
  metadata,
  data: z.record(z.string(), z.string()).optional(),
  binaryData: base64Values.optional(),
});

export const ingressClass = z.object({ metadata, spec: z.object({ controller: z.string().optional() }).optional() });

/** The bytes under `key` in a Secret or a ConfigMap. */
export function dataOf(
  object: ({ kind: "Secret" } & z.output<typeof secret>) | ({ kind: "ConfigMap" } & z.output<typeof configMap>),
  key: string,
): Buffer | undefined {
  const [plain = {}, encoded = {}] =
    object.kind === "Secret" ? [object.stringData, object.data] : [object.data, object.binaryData];
  if (Object.hasOwn(plain, key)) return Buffer.from(plain[key] as string);
  return Object.hasOwn(encoded, key) ? Buffer.from(encoded[key] as string, "base64") : undefined;
}
