import type { Filter } from "../../../table/filters.ts";
import { pathMatch } from "../../claim.ts";
import type { Scope } from "../scope.ts";

const DEFAULT_BURST_MULTIPLIER = 5;

export function bodyLimit({ values, settings }: Scope): Filter[] {
  const maxSize = values["proxy-body-size"];
  return maxSize ? [settings.filter("proxy-body-size", "bodyLimit", { maxSize })] : [];
}

/** All the paths and hosts of an Ingress share each count. */
export function requestLimits({ values, settings }: Scope): Filter[] {
  const { "limit-burst-multiplier": multiplier = DEFAULT_BURST_MULTIPLIER, "limit-whitelist": spared } = values;
  const rates = (
    [
      ["limit-rps", 1000],
      ["limit-rpm", 60_000],
    ] as const
  ).flatMap(([name, period]) => {
    const requests = values[name];
    const status = values["limit-req-status-code"] ?? 503;
    // nginx's burst is what may exceed the request that is due.
    return requests
      ? settings.filter(name, "rateLimit", {
          requests,
          period,
          burst: requests * multiplier + 1,
          by: "ip",
          algorithm: "TokenBucket",
          status,
          retryAfter: "Seconds",
          quiet: true,
        })
      : [];
  });
  const requests = values["limit-connections"];
  const open = requests
    ? [
        settings.filter("limit-connections", "concurrencyLimit", {
          requests,
          by: "ip",
          status: values["limit-conn-status-code"] ?? 503,
        }),
      ]
    : [];
  return [...rates, ...open].map((filter) =>
    spared ? { ...filter, when: { path: pathMatch("Prefix", "/"), notClientCidrs: spared } } : filter,
  );
}

export function bandwidthLimit({ values, settings }: Scope): Filter[] {
  const { "limit-rate": rate, "limit-rate-after": after = 0 } = values;
  if (!rate) return [];
  if (values["proxy-buffering"] !== "on")
    settings.warn(
      "limit-rate",
      "Differs",
      "takes effect here, though ingress-nginx ignores it unless proxy-buffering is on",
    );
  return [settings.filter("limit-rate", "bandwidthLimit", { bytesPerSecond: rate * 1024, after: after * 1024 })];
}
