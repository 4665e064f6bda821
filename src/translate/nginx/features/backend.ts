import { dataOf } from "../../../api/core.ts";
import type { FieldPath } from "../../../api/diagnostic.ts";
import type { IngressBackend } from "../../../api/ingress.ts";
import type { Action } from "../../../table/table.ts";
import type { BackendTls } from "../../../table/upstream.ts";
import { type Reach, translateIngressBackend } from "../../backends.ts";
import { FAIL } from "../../claim.ts";
import { keyPairOf } from "../../key-pair.ts";
import { hasOldTls, OLD_TLS, versionRange } from "../config-map.ts";
import { equals } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import { authoritiesIn } from "./client-certificates.ts";

/** As in ingress-nginx, nothing is verified and no name is sent unless a Secret and the annotations ask for it. */
function tlsOf({ values, settings }: Scope): Partial<BackendTls> {
  if (values["proxy-ssl-secret"] === undefined) {
    if (values["proxy-ssl-verify"])
      settings.warn("proxy-ssl-verify", "NoEffect", "has no effect without proxy-ssl-secret, as in ingress-nginx");
    return { insecureSkipVerify: true, omitServerName: true };
  }
  const { "proxy-ssl-protocols": versions = [], "proxy-ssl-ciphers": ciphers, "proxy-ssl-verify": verifies } = values;
  const secret = settings.read("Secret", "proxy-ssl-secret");
  const keyPair = secret && dataOf(secret, "tls.key") && keyPairOf(secret);
  if (typeof keyPair === "string") settings.fail("proxy-ssl-secret", "error", "InvalidRef", `its Secret ${keyPair}`);
  if (hasOldTls(versions) && !versionRange(versions)) settings.warn("proxy-ssl-protocols", "Differs", OLD_TLS);
  return {
    serverName: values["proxy-ssl-name"],
    ca: secret && verifies ? authoritiesIn(secret, "proxy-ssl-secret", settings) : undefined,
    keyPair: typeof keyPair === "object" ? settings.draft.addSecret("proxy-ssl", keyPair.pem) : undefined,
    insecureSkipVerify: !verifies,
    omitServerName: !values["proxy-ssl-server-name"],
    maxDepth: values["proxy-ssl-verify-depth"] || 1,
    policy: { ...versionRange(versions), ...(ciphers && { ciphers }) },
  };
}

/** One way to reach the backend, or with AUTO_HTTP one for each scheme. */
function reachesOf(scope: Scope): Reach[] {
  const { values, settings } = scope;
  const named = values["backend-protocol"];
  const protocol = values["ssl-passthrough"] && named !== "GRPCS" ? "HTTPS" : named;
  if (protocol === "FCGI")
    settings.refuse("backend-protocol", "FCGI is not supported; put a web server in the pod.", "paths");
  if (protocol === "HTTPS" || protocol === "GRPCS")
    return [{ protocol: protocol === "HTTPS" ? "HTTPS" : "H2", tls: tlsOf(scope) }];
  if (protocol === "AUTO_HTTP") return [{ protocol: "HTTP" }, { protocol: "HTTPS", tls: tlsOf(scope) }];
  // ingress-nginx does not read a port's appProtocol.
  return [{ protocol: protocol === "GRPC" ? "H2C" : protocol || settings.compatible ? "HTTP" : undefined }];
}

export function forwardTo(scope: Scope, backend: IngressBackend, path: FieldPath): Action {
  const viaClusterIp = scope.values["service-upstream"];
  const [plain, secure] = reachesOf(scope).map((reach) =>
    translateIngressBackend(backend, { ...reach, viaClusterIp }, path, scope.settings.draft),
  );
  if (!plain) return FAIL;
  if (!secure) return { type: "forward", backends: [plain], upstream: {} };
  const overrides = [{ requires: [equals("scheme", "https")], backend: 1 }];
  return { type: "forward", backends: [plain, { ...secure, weight: 0 }], overrides, upstream: {} };
}
