import { DURATION_BUCKETS, METRICS, type MetricName } from "../../telemetry/catalog.ts";
import type { RouteCounts } from "./route-tally.ts";

/** prom-client's Histogram takes one observation at a time; this one takes buckets that are already counted. */
export class BucketedHistogram {
  readonly name: MetricName;
  readonly #series = new Map<string, { labels: Record<string, string>; buckets: number[]; sum: number }>();

  constructor(name: MetricName) {
    this.name = name;
  }

  add(values: string[], { durations, seconds }: RouteCounts): void {
    const labels = Object.fromEntries(
      METRICS[this.name].labels.map((label, index) => [label, values[index] as string]),
    );
    const { buckets = [], sum = 0 } = this.#series.get(values.join()) ?? {};
    const added = durations.map((count, index) => count + (buckets[index] ?? 0));
    this.#series.set(values.join(), { labels, buckets: added, sum: sum + seconds });
  }

  remove(values: string[]): void {
    this.#series.delete(values.join());
  }

  get(): object {
    const { name } = this;
    const values = [...this.#series.values()].flatMap(({ labels, buckets, sum }) => {
      let total = 0;
      const cumulative = buckets.map((count, index) => {
        total += count;
        return {
          metricName: `${name}_bucket`,
          labels: { ...labels, le: DURATION_BUCKETS[index] ?? "+Inf" },
          value: total,
        };
      });
      return [
        ...cumulative,
        { metricName: `${name}_sum`, labels, value: sum },
        { metricName: `${name}_count`, labels, value: total },
      ];
    });
    return { name, help: METRICS[name].help, type: "histogram", values };
  }
}
