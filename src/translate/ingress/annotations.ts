import { quote } from "../../api/diagnostic.ts";
import type { Objects } from "../../api/objects.ts";
import { suggest } from "../../api/suggestion.ts";
import type { Draft } from "../draft.ts";
import { WAIVE } from "../nginx/sheet.ts";

export const SHARE_WITH = "lintel.dev/share-with";
export const TLS_ACME = "kubernetes.io/tls-acme";
const OWN = [SHARE_WITH, WAIVE];
const OF_OTHER_CONTROLLERS = /^(?:nginx\.(?:org|com)|ingress\.kubernetes\.io)\//;

/** Reports the annotations that look as if they had an effect here, and have none. */
export function checkAnnotations(ingress: Objects["Ingress"], draft: Draft): void {
  for (const key of Object.keys(ingress.metadata.annotations ?? {})) {
    const path = ["metadata", "annotations", key];
    if (key.startsWith("lintel.dev/") && !OWN.includes(key))
      draft.warn(
        path,
        "UnsupportedAnnotation",
        `is not an annotation of Ingresses; did you mean ${quote(suggest(key, OWN) ?? SHARE_WITH)}?`,
      );
    if (OF_OTHER_CONTROLLERS.test(key))
      draft.warn(path, "NoEffect", "is another controller's, and is ignored, as it is by ingress-nginx");
  }
}

/** cert-manager reads the same annotation, and an Ingress that names one of its issuers is left to it. */
export function wantsAcme({ metadata: { annotations = {} } }: Objects["Ingress"]): boolean {
  return (
    annotations[TLS_ACME] === "true" &&
    !Object.keys(annotations).some((key) => /^cert-manager\.io\/.*issuer$/.test(key))
  );
}
