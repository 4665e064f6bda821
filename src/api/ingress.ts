// Ingress v1, with the checks that the API server makes, so that a file fails where `kubectl apply` would.
import { isIP } from "node:net";
import { z } from "zod";
import { loadBalancerStatus } from "./core.ts";
import { constrained, dnsLabel, exactlyOneOf, hostname, ifValid, objectName, portNumber, survivors } from "./fields.ts";
import { strictMetadata } from "./metadata.ts";

/** The API server reads an empty string, and a port of zero, as an absent field. */
const emptyOr = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((value) => (value === "" || value === 0 ? undefined : value), schema.optional());

const backend = constrained(
  z.strictObject({
    service: z
      .strictObject({
        name: dnsLabel,
        port: constrained(
          z.strictObject({ name: emptyOr(dnsLabel), number: emptyOr(portNumber) }),
          exactlyOneOf("name", "number"),
        ),
      })
      .optional(),
    resource: z.strictObject({ apiGroup: z.string().optional(), kind: z.string(), name: z.string() }).optional(),
  }),
  exactlyOneOf("service", "resource"),
);

const pathType = z.enum(["Prefix", "Exact", "ImplementationSpecific"]);
const absolutePath = z.string().startsWith("/", "must start with /");

const path = z
  .strictObject({ path: emptyOr(absolutePath), pathType, backend })
  .superRefine(({ path, pathType }, context) => {
    if (pathType === "ImplementationSpecific") return;
    const refuse = (message: string): void => context.addIssue({ code: "custom", path: ["path"], message });
    if (path === undefined) refuse(`is required with pathType ${pathType}`);
    else if (/\/\/|\/\.\.?(\/|$)|%2f/i.test(path)) refuse("must not contain //, %2F, or a . or .. segment");
  });

const tls = z.strictObject({ hosts: z.array(hostname).optional(), secretName: emptyOr(objectName) });

const rule = z.strictObject({
  host: emptyOr(hostname.refine((name) => isIP(name) === 0, "must be a DNS name, not an IP address")),
  http: z.strictObject({ paths: z.array(path).min(1) }).optional(),
});

export const ingress = z.strictObject({
  metadata: strictMetadata,
  spec: z
    .strictObject({
      ingressClassName: z.string().optional(),
      defaultBackend: backend.optional(),
      tls: z.array(tls).optional(),
      rules: z.array(rule).optional(),
    })
    .refine(({ rules, defaultBackend }) => rules?.length || defaultBackend, "needs rules or a defaultBackend"),
  status: loadBalancerStatus.optional(),
});

export type IngressSpec = z.output<typeof ingress>["spec"];
export type IngressBackend = z.output<typeof backend>;
export type IngressPath = z.output<typeof path>;

const noBackend = z
  .unknown()
  .optional()
  .transform((): IngressBackend => ({}));

/** What can be read of a faulty Ingress: its hosts and paths, without backends, so that they fail closed. */
export const ingressOutline: z.ZodType<IngressSpec> = z
  .object({
    ingressClassName: ifValid(z.string()),
    defaultBackend: z
      .unknown()
      .transform((): IngressBackend => ({}))
      .optional(),
    tls: survivors(tls),
    rules: survivors(
      z.object({
        host: emptyOr(z.string().toLowerCase().pipe(hostname)),
        http: ifValid(
          z.object({
            paths: survivors(
              z.object({ path: ifValid(absolutePath), pathType: pathType.catch("Prefix"), backend: noBackend }),
            ),
          }),
        ),
      }),
    ),
  })
  .partial()
  .catch({});
