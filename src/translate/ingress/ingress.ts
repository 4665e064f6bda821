import { type FieldPath, fieldName, quote } from "../../api/diagnostic.ts";
import { objectName } from "../../api/fields.ts";
import type { IngressBackend } from "../../api/ingress.ts";
import type { Objects } from "../../api/objects.ts";
import { type Action, ANY_HOST, wildcardOf } from "../../table/table.ts";
import { translateIngressBackend } from "../backends.ts";
import type { PlacedRule } from "../claim.ts";
import { type Claim, claimantOf, FAIL, listOf, pathMatch } from "../claim.ts";
import { LEGACY_CLASS_ANNOTATION } from "../classes.ts";
import type { Draft } from "../draft.ts";
import { keyPairOf } from "../key-pair.ts";
import { NginxIngress, type PathEntry } from "../nginx/ingress.ts";
import { defaultSecretName, orderedCertificate } from "../ordered-certificate.ts";
import { offerCertificate, serverCertificate } from "../server-certificate.ts";
import { checkAnnotations, SHARE_WITH, TLS_ACME, wantsAcme } from "./annotations.ts";

type Ingress = Objects["Ingress"];

export function translateIngress(ingress: Ingress, draft: Draft): Claim[] {
  const { spec, metadata } = ingress;
  const nginx = NginxIngress.of(ingress, draft);
  const claimant = claimantOf(ingress, nginx?.compatible ? ["*"] : listOf(metadata.annotations?.[SHARE_WITH]), draft);
  checkClass(ingress, draft);
  checkAnnotations(ingress, draft);

  const claims = new Map<string, Claim>();
  const claimOn = (host: string, path: FieldPath, tentative: boolean): Claim => {
    const claim = claims.get(host) ?? { host, path, claimant, rules: [], tentative };
    claims.set(host, claim);
    return claim;
  };
  const ruleAt = (path: FieldPath, entry: PathEntry): PlacedRule => {
    const { written, backend, backendPath } = entry;
    const match = { path: pathMatch(written.type === "Exact" ? "Exact" : "Prefix", written.text) };
    const action = nginx ? FAIL : translateAction(backend, backendPath, draft);
    const plain = { path, written, value: { origin: claimant.origin, name: fieldName(path.slice(1)), match, action } };
    const rule = nginx ? nginx.path(plain, entry, path === backendPath) : plain;
    if (!nginx?.compatible && rule.value.match === match && /[*(?[]/.test(written.text))
      draft.warn([...path, "path"], "Unsupported", `${quote(written.text)} is matched as plain text, not as a pattern`);
    return rule;
  };

  spec.rules?.forEach(({ host = ANY_HOST, http }, ruleIndex) => {
    const { rules } = claimOn(host, ["spec", "rules", ruleIndex, "host"], false);
    http?.paths.forEach(({ path: text = "/", pathType: type, backend }, pathIndex) => {
      const path = ["spec", "rules", ruleIndex, "http", "paths", pathIndex];
      rules.push(ruleAt(path, { host, written: { text, type }, backend, backendPath: [...path, "backend"] }));
    });
  });

  if (spec.defaultBackend) {
    const path = ["spec", "defaultBackend"];
    // For hosts that nobody names, an Ingress that is nothing but a default backend comes first.
    if (!nginx || claims.size === 0) claimOn(ANY_HOST, path, claims.size > 0);
    for (const claim of claims.values())
      claim.fallback = ruleAt(path, {
        host: claim.host,
        written: { text: "/", type: "Prefix" },
        backend: spec.defaultBackend,
        backendPath: path,
      });
  }

  const ruleHosts = [...claims.values()].filter(({ tentative }) => !tentative).map(({ host }) => host);
  nginx?.complete([...claims.values()], claimOn);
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
    // A name that only an annotation brings gets a certificate that happens to cover it.
    for (const claim of claims.values()) {
      const secret = (claim.twin || claim.alias) && !claim.tls ? draft.readOwn("Secret", name) : undefined;
      if (secret)
        Object.assign(claim, offerCertificate(name, keyPairOf(secret), { host: claim.host, path, quiet: true }, draft));
    }
  });
  return [...claims.values()];
}

function translateAction(written: IngressBackend, path: FieldPath, draft: Draft): Action {
  const backend = translateIngressBackend(written, {}, path, draft);
  return backend ? { type: "forward", backends: [backend], upstream: {} } : FAIL;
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
