import { z } from "zod";
import { dnsLabel, objectName } from "./fields.ts";

const LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration";

const texts = z.record(z.string(), z.string());

export const identity = z.object({ name: objectName, namespace: dnsLabel.default("default") });

export const metadata = identity.extend({
  uid: z.string().optional(),
  resourceVersion: z.string().optional(),
  generation: z.int().optional(),
  creationTimestamp: z.iso.datetime({ offset: true, error: "must be a time such as 2026-01-31T12:00:00Z" }).optional(),
  labels: texts.optional(),
  // kubectl's copy of the whole object would double what each one costs in memory.
  annotations: texts.transform(({ [LAST_APPLIED]: _, ...annotations }) => annotations).optional(),
});

/** Also names the fields that the API server adds, so that an unknown one can be called a mistake. */
export const strictMetadata = z.strictObject(metadata.shape).meta({
  unread: [
    "generateName",
    "selfLink",
    "deletionTimestamp",
    "deletionGracePeriodSeconds",
    "ownerReferences",
    "finalizers",
    "managedFields",
  ],
});
