import { type FieldPath, quote } from "../../api/diagnostic.ts";
import { hostname } from "../../api/fields.ts";
import type { IngressBackend } from "../../api/ingress.ts";
import type { Objects } from "../../api/objects.ts";
import { ANY_HOST, type Rule } from "../../table/table.ts";
import { messageOf } from "../../telemetry/log.ts";
import { type Claim, FAIL, type PlacedRule, pathMatch } from "../claim.ts";
import { standingOf } from "../classes.ts";
import type { Draft } from "../draft.ts";
import { LAST_RESORT } from "../precedence.ts";
import { forwardTo } from "./features/backend.ts";
import { canaryOf } from "./features/canary.ts";
import { redirectToOrigin, rewriteTargetOf } from "./features/redirects.ts";
import { translateLocation } from "./location.ts";
import { expressionPath, plainPath, plainStartOf, type RankedPath, type WrittenPath } from "./paths.ts";
import { Scope } from "./scope.ts";
import { translateServer } from "./server.ts";
import { nginxAnnotationsOf, Settings } from "./settings.ts";

/** One path of an Ingress, as it was written. */
export interface PathEntry {
  host: string;
  written: WrittenPath;
  backend: IngressBackend;
  backendPath: FieldPath;
}

type ClaimOn = (host: string, path: FieldPath, tentative: boolean) => Claim;

/** An Ingress of an nginx class, or one with ingress-nginx's annotations. */
export class NginxIngress {
  readonly compatible: boolean;
  readonly #settings: Settings;

  static of(ingress: Objects["Ingress"], draft: Draft): NginxIngress | undefined {
    const standing = standingOf(ingress, draft);
    const isAnnotated = Object.keys(nginxAnnotationsOf(ingress)).length > 0;
    return standing.compatible || isAnnotated ? new NginxIngress(new Settings(ingress, standing, draft)) : undefined;
  }

  private constructor(settings: Settings) {
    this.#settings = settings;
    this.compatible = settings.compatible;
  }

  /** Completes a rule that has its origin, its name and the match that Lintel's own class would give it. */
  path(plain: PlacedRule, { host, written, backend, backendPath }: PathEntry, isDefault = false): PlacedRule {
    const { name = "", port } = backend.service ?? {};
    const place = {
      server_name: host,
      location_path: written.text,
      service_name: name,
      service_port: String(port?.name ?? port?.number),
    };
    const scope = new Scope(this.#settings, place);
    if (scope.values.canary) {
      const action = forwardTo(scope, backend, backendPath);
      const canary = canaryOf(scope, action.type === "forward" ? action.backends[0]?.pool : undefined);
      return { ...plain, value: { ...plain.value, action }, canary };
    }
    // The Ingress that catches what no host takes keeps its paths as they are, as in ingress-nginx.
    if (isDefault && host === ANY_HOST)
      for (const name of ["rewrite-target", "permanent-redirect", "temporal-redirect"] as const)
        delete scope.values[name];
    const isExpression = !isDefault && (scope.values["use-regex"] === true || rewriteTargetOf(scope) !== undefined);
    const { ranked, isSound } = this.#rank(plain, written, isExpression);
    const { stages, fields } = translateLocation(scope, isExpression ? ranked?.match.value : undefined, {
      backend,
      path: backendPath,
    });
    const value = {
      ...plain.value,
      ...fields,
      ...(ranked && { match: { path: ranked.match } }),
      ...(!isSound && { action: FAIL }),
    };
    return { ...plain, value, stages, isExpression, ...(ranked && { rank: ranked.rank }) };
  }

  #rank({ path }: PlacedRule, written: WrittenPath, isExpression: boolean): { ranked?: RankedPath; isSound: boolean } {
    if (!isExpression || (!this.compatible && written.type === "Exact"))
      return { ...(this.compatible && { ranked: plainPath(written) }), isSound: true };
    try {
      return { ranked: expressionPath(written.text), isSound: true };
    } catch (problem) {
      const start = plainStartOf(written.text);
      this.#settings.draft.error(
        [...path, "path"],
        "Unsupported",
        `${messageOf(problem)}; paths that begin with ${quote(start)} answer 500`,
      );
      return { ranked: expressionPath(start), isSound: false };
    }
  }

  /** Adds what is about whole hosts, and closes whatever cannot be served as it was meant. */
  complete(claims: Claim[], claimOn: ClaimOn): void {
    const { values, ingress } = this.#settings;
    for (const claim of claims)
      claim.nginx = {
        compatible: this.compatible,
        hasTls: Boolean(ingress.spec.tls?.length),
        annotations: nginxAnnotationsOf(ingress),
      };
    const main = values.canary ? [] : claims.filter(({ tentative }) => !tentative);
    for (const claim of main) {
      const scope = new Scope(this.#settings, { server_name: claim.host });
      Object.assign(claim.nginx ?? {}, {
        server: translateServer(scope),
        lastResort: this.#lastResort(claim),
        passesThrough: values["ssl-passthrough"],
      });
    }
    const named = main.filter(({ host }) => host !== ANY_HOST);
    if (named[0]) this.#addAliases(named[0], claimOn);
    for (const claim of values["from-to-www-redirect"] ? named : []) this.#addTwin(claim, claimOn);

    const closed = this.#settings.conclude();
    for (const claim of closed ? main : []) {
      for (const rule of [...claim.rules, claim.fallback, claim.nginx?.lastResort])
        if (rule) rule.value = { ...rule.value, action: FAIL };
      if (claim.nginx) claim.nginx.closesHost = closed === "host";
    }
  }

  /** For the paths of the host that no Ingress names. It has this Ingress's annotations, as in ingress-nginx. */
  #lastResort({ host, path, claimant }: Claim): PlacedRule | undefined {
    if (host === ANY_HOST) return undefined;
    const scope = new Scope(this.#settings, { server_name: host, location_path: "/" });
    const { stages, fields } = translateLocation(scope, undefined);
    const value: Rule = {
      origin: claimant.origin,
      name: "default",
      match: { path: pathMatch("Prefix", "/") },
      ...fields,
    };
    return { path, value, stages, rank: LAST_RESORT, derived: true };
  }

  #addAliases({ host }: Claim, claimOn: ClaimOn): void {
    const { values, draft } = this.#settings;
    const path = this.#settings.pathOf("server-alias");
    for (const written of values["server-alias"]?.flatMap((entry) => entry.split(/\s+/)) ?? []) {
      const alias = hostname.safeParse(written.toLowerCase()).data;
      if (alias === undefined)
        this.#settings.refuse(
          "server-alias",
          `has ${quote(written)}, which is no host name; expressions are not supported.`,
        );
      else if (alias !== host)
        claimOn(alias, path, false).alias = {
          path,
          value: { host, ...(!this.compatible && { namespaces: [draft.namespace] }) },
        };
    }
  }

  #addTwin({ host, claimant }: Claim, claimOn: ClaimOn): void {
    if (host.startsWith("*")) return;
    const path = this.#settings.pathOf("from-to-www-redirect");
    const filters = redirectToOrigin(
      new Scope(this.#settings, { server_name: host }),
      "from-to-www-redirect",
      `$scheme://${host}`,
      false,
    );
    const value: Rule = {
      origin: claimant.origin,
      name: "www",
      match: { path: pathMatch("Prefix", "/") },
      filters,
      action: { type: "notFound" },
    };
    claimOn(host.startsWith("www.") ? host.slice(4) : `www.${host}`, path, false).twin = { path, value, derived: true };
  }
}
