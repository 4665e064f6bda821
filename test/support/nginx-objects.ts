import { PREFIX } from "../../src/translate/nginx/catalog/annotations.ts";
import { ingress, ingressPath, ingressRule } from "./objects.ts";

export const annotated = (annotations) =>
  Object.fromEntries(
    Object.entries(annotations).map(([name, value]) => [name.includes("/") ? name : PREFIX + name, String(value)]),
  );

/** An Ingress of the class nginx, by default for all of `app.test` and the Service `app`. A path is `[text, type, service]`. */
export function nginxIngress(
  name,
  annotations = {},
  { host = "app.test", paths = [["/"]], spec = {}, metadata = {} } = {},
) {
  const rule = ingressRule(
    host,
    ...paths.map(([text, type = "Prefix", service = "app"]) => ingressPath(text, service, type)),
  );
  return ingress(
    name,
    { ingressClassName: "nginx", rules: [rule], ...spec },
    { annotations: annotated(annotations), ...metadata },
  );
}
