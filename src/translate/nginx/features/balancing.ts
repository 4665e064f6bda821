import type { Filter } from "../../../table/filters.ts";
import { literally } from "../../../table/pattern.ts";
import type { Affinity, Balancing, LoadBalancer, Retry, Upstream } from "../../../table/upstream.ts";
import type { Scope } from "../scope.ts";
import { value } from "../variables.ts";

const DEFAULT_COOKIE = "INGRESSCOOKIE";
const MAX_ATTEMPTS = 10;
/** Browsers that drop a cookie with SameSite=None, or take it for Strict. */
const MISREADS_SAME_SITE_NONE = String.raw`.*(?:Chrom(?:e|ium)/(?:5[1-9]|6[0-6])\.|\(iP[^)]*OS 12_|Mac OS X 10_14.*Version/.*Safari/|UCBrowser/(?:\d|1[01])\.).*`;

function affinityOf({ values, place }: Scope): Affinity | undefined {
  if (!values.affinity) return undefined;
  const [maxAge, expires] = [values["session-cookie-max-age"], values["session-cookie-expires"]].map(
    (seconds) => seconds && seconds * 1000,
  );
  return {
    cookie: {
      name: values["session-cookie-name"] ?? DEFAULT_COOKIE,
      path:
        values["session-cookie-path"] ??
        place.location_path.replace(/[^!-:<-~]/gu, (character) => encodeURIComponent(character.toWellFormed())),
      domain: values["session-cookie-domain"],
      sameSite: values["session-cookie-samesite"],
      secure: values["session-cookie-secure"] || undefined,
      maxAge,
      expires,
    },
    rebalances: values["affinity-mode"] !== "persistent",
    outlastsFailures: !values["session-cookie-change-on-failure"],
  };
}

/** How an endpoint is chosen, with the filters that this needs. */
export function balancingOf(scope: Scope): { balancing: Balancing; filters: Filter[] } {
  const { values, settings, place } = scope;
  const affinity = affinityOf(scope);
  const key = affinity ? undefined : scope.parts("upstream-hash-by");
  const filters: Filter[] = [];
  let loadBalancer: LoadBalancer | undefined;
  if (key) {
    const name = `hash.${place.ingress_name}`;
    const subsetSize = values["upstream-hash-by-subset"] ? (values["upstream-hash-by-subset-size"] ?? 3) : undefined;
    loadBalancer = { strategy: "ConsistentHash", value: name, subsetSize };
    filters.push(settings.filter("upstream-hash-by", "assign", { name, value: key }));
  } else if (!affinity && values["load-balance"] === "ewma") {
    loadBalancer = { strategy: "LeastRequest" };
    settings.warn(
      "load-balance",
      "Differs",
      "ewma goes by the endpoints' open requests here, not by their response times",
    );
  }
  if (affinity && values["session-cookie-conditional-samesite-none"]) {
    const change = {
      header: "set-cookie",
      regex: `(${literally(affinity.cookie.name)}=.*); SameSite=None(.*)`,
      value: [value("1"), value("2")],
    };
    const isOld = { subject: [value("received.user-agent")], regex: MISREADS_SAME_SITE_NONE };
    filters.push(settings.filter("session-cookie-conditional-samesite-none", "replaceInHeader", change, [isOld]));
  }
  return { balancing: { ...(affinity && { affinity }), ...(loadBalancer && { loadBalancer }) }, filters };
}

function retryOf({ values }: Scope): Retry {
  const {
    "proxy-next-upstream": conditions,
    "proxy-next-upstream-tries": tries,
    "proxy-next-upstream-timeout": within,
  } = values;
  const limits = {
    ...(tries !== undefined && { attempts: Math.min(tries || MAX_ATTEMPTS, MAX_ATTEMPTS) }),
    ...(within && { within }),
  };
  if (!conditions) return limits;
  if (conditions.includes("off")) return { attempts: 1 };
  const failures = {
    error: ["connectFailed", "tlsFailed", "connectionLost"],
    timeout: ["connectTimeout"],
    invalid_header: ["badResponse"],
  } as const;
  return {
    ...limits,
    repeats: true,
    onTimeout: conditions.includes("timeout"),
    except: Object.entries(failures).flatMap(([condition, kinds]) => (conditions.includes(condition) ? [] : kinds)),
    statuses: conditions.flatMap((condition) => (condition.startsWith("http_") ? Number(condition.slice(5)) : [])),
    nonIdempotent: conditions.includes("non_idempotent") || values["retry-non-idempotent"] === true,
  };
}

export function patienceOf(scope: Scope): Pick<Upstream, "timeouts" | "retry"> {
  const { "proxy-connect-timeout": connect, "proxy-read-timeout": read, "proxy-send-timeout": send } = scope.values;
  return {
    timeouts: { ...(connect && { connect }), ...(read && { response: read, idle: read }), ...(send && { send }) },
    retry: retryOf(scope),
  };
}
