import { type FieldPath, fieldName, quote } from "../../api/diagnostic.ts";
import { objectName } from "../../api/fields.ts";
import type { IngressBackend, IngressPath } from "../../api/ingress.ts";
import type { Objects } from "../../api/objects.ts";
import type { Match } from "../../table/match.ts";
import { type Action, ANY_HOST, type Rule, wildcardOf } from "../../table/table.ts";
import { translateBackend } from "../backends.ts";
import { type Claim, claimantOf, FAIL, listOf, type Placed, pathMatch } from "../claim.ts";
import { LEGACY_CLASS_ANNOTATION } from "../classes.ts";
import type { Draft } from "../draft.ts";
import { defaultSecretName, orderedCertificate } from "../ordered-certificate.ts";
import { serverCertificate } from "../server-certificate.ts";
import { checkAnnotations, SHARE_WITH, TLS_ACME, wantsAcme } from "./annotations.ts";

type Ingress = Objects["Ingress"];

export function translateIngress(ingress: Ingress, draft: Draft): Claim[] {
  const { spec, metadata } = ingress;
  const claimant = claimantOf(ingress, listOf(metadata.annotations?.[SHARE_WITH]), draft);
  checkClass(ingress, draft);
  const safe = checkAnnotations(ingress, draft);

  const claims = new Map<string, Claim>();
  const claimOn = (host: string, path: FieldPath, tentative: boolean): Claim => {
    const claim = claims.get(host) ?? { host, path, claimant, rules: [], tentative };
    claims.set(host, claim);
    return claim;
  };
  const ruleAt = (path: FieldPath, match: Match, backend: IngressBackend, backendPath: FieldPath): Placed<Rule> => {
    const action = translateAction(backend, backendPath, draft);
    return {
      path,
      value: { origin: claimant.origin, name: fieldName(path.slice(1)), match, action: safe ? action : FAIL },
    };
  };

  spec.rules?.forEach(({ host = ANY_HOST, http }, ruleIndex) => {
    const { rules } = claimOn(host, ["spec", "rules", ruleIndex, "host"], false);
    http?.paths.forEach((entry, pathIndex) => {
      const path = ["spec", "rules", ruleIndex, "http", "paths", pathIndex];
      rules.push(ruleAt(path, translateMatch(entry, path, draft), entry.backend, [...path, "backend"]));
    });
  });

  if (spec.defaultBackend) {
    const path = ["spec", "defaultBackend"];
    // For hosts that nobody names, an Ingress that is nothing but a default backend comes first.
    claimOn(ANY_HOST, path, claims.size > 0);
    const fallback = ruleAt(path, { path: pathMatch("Prefix", "/") }, spec.defaultBackend, path);
    for (const claim of claims.values()) claim.fallback = fallback;
  }

  const ruleHosts = [...claims.values()].filter(({ tentative }) => !tentative).map(({ host }) => host);
  const acme = wantsAcme(ingress);
  (spec.tls ?? (acme ? [{}] : [])).forEach(({ hosts = [], secretName }, index) => {
    const path = spec.tls ? ["spec", "tls", index] : ["metadata", "annotations", TLS_ACME];
    const name = secretName ?? (acme ? defaultSecretName(metadata.name, index) : undefined);
    if (name === undefined) return;
    const offerFor = (acme ? orderedCertificate : serverCertificate)(
      name,
      secretName ? [...path, "secretName"] : path,
      draft,
    );
    // A certificate alone takes no host, or copies of one wildcard certificate would shut namespaces out.
    const named = hosts.map((host, position) => claimOn(host, [...path, "hosts", position], true));
    const implied = ruleHosts.filter(
      (host) => hosts.length === 0 || (!hosts.includes(host) && hosts.includes(wildcardOf(host) ?? "")),
    );
    for (const claim of named) Object.assign(claim, offerFor(claim.host));
    for (const claim of implied.map((host) => claims.get(host) as Claim))
      if (!claim.tls) Object.assign(claim, offerFor(claim.host));
  });
  return [...claims.values()];
}

function translateMatch({ path: text = "/", pathType }: IngressPath, path: FieldPath, draft: Draft): Match {
  if (/[*(?[]/.test(text))
    draft.warn([...path, "path"], "Unsupported", `${quote(text)} is matched as plain text, not as a pattern`);
  return { path: pathMatch(pathType === "Exact" ? "Exact" : "Prefix", text) };
}

function translateAction({ service, resource }: IngressBackend, path: FieldPath, draft: Draft): Action {
  if (resource) draft.error([...path, "resource"], "Unsupported", "resource backends are not supported; use a Service");
  if (!service) return FAIL;
  const ref = { name: service.name, port: service.port.name ?? (service.port.number as number), weight: 1 };
  return { type: "forward", backends: [translateBackend(ref, {}, [...path, "service"], draft)], upstream: {} };
}

/** Lintel can serve these from a file, but their author should know that a cluster would not take them. */
function checkClass({ spec: { ingressClassName: name }, metadata }: Ingress, draft: Draft): void {
  if (name === undefined) return;
  const path = ["spec", "ingressClassName"];
  const legacy = metadata.annotations?.[LEGACY_CLASS_ANNOTATION] ?? name;
  if (!objectName.safeParse(name).success)
    draft.warn(path, "InvalidValue", "the API server takes only a lower-case DNS name here");
  if (legacy !== name)
    draft.warn(
      path,
      "InvalidValue",
      `overrides the annotation ${LEGACY_CLASS_ANNOTATION}; the API server wants them equal`,
    );
}
