import { quote } from "../../api/diagnostic.ts";
import type { Objects } from "../../api/objects.ts";
import { suggest } from "../../api/suggestion.ts";
import { classOf } from "../classes.ts";
import type { Draft } from "../draft.ts";

export const SHARE_WITH = "lintel.dev/share-with";
export const TLS_ACME = "kubernetes.io/tls-acme";
const OWN = [SHARE_WITH];

const NGINX_PREFIX = "nginx.ingress.kubernetes.io/";
/** These keep someone out, so serving without them would let that someone in. */
const PROTECTIVE =
  /^(?:auth-(?:url|type|secret|tls-secret)|(?:allow|white|deny)list-source-range|enable-modsecurity|.*-snippet)$/;

/** Reports the annotations that have no effect here. Returns false if the Ingress must fail closed without one. */
export function checkAnnotations(ingress: Objects["Ingress"], draft: Draft): boolean {
  let safe = true;
  for (const [key, value] of Object.entries(ingress.metadata.annotations ?? {})) {
    const path = ["metadata", "annotations", key];
    if (key.startsWith("lintel.dev/") && !OWN.includes(key)) {
      draft.warn(
        path,
        "UnsupportedAnnotation",
        `is not an annotation of Ingresses; did you mean ${quote(suggest(key, OWN) ?? SHARE_WITH)}?`,
      );
    }
    if (!key.startsWith(NGINX_PREFIX)) continue;
    if (!PROTECTIVE.test(key.slice(NGINX_PREFIX.length)) || value === "false" || value.trim() === "") {
      draft.warn(path, "UnsupportedAnnotation", "is not supported and has no effect");
      continue;
    }
    safe = false;
    // An Ingress that is not addressed to Lintel is not wrong for using what Lintel lacks.
    const report = draft.options.classes.includes(classOf(ingress) ?? "") ? "error" : "warn";
    draft[report](
      path,
      "UnsupportedAnnotation",
      "is not supported, and may protect something, so Lintel answers 500 on these paths until it is removed",
    );
  }
  return safe;
}

/** cert-manager reads the same annotation, and an Ingress that names one of its issuers is left to it. */
export function wantsAcme({ metadata: { annotations = {} } }: Objects["Ingress"]): boolean {
  return (
    annotations[TLS_ACME] === "true" &&
    !Object.keys(annotations).some((key) => /^cert-manager\.io\/.*issuer$/.test(key))
  );
}
