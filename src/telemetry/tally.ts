import type { MetricName, Sample } from "./catalog.ts";

/** Counts events until they are reported to the process that serves `/metrics`. */
export class Tally {
  readonly #samples = new Map<string, Sample>();

  add(name: MetricName, ...labels: string[]): void {
    this.increase(name, 1, labels);
  }

  increase(name: MetricName, amount: number, labels: string[] = []): void {
    const key = `${name} ${labels}`;
    const sample = this.#samples.get(key);
    if (sample) sample[2] += amount;
    else this.#samples.set(key, [name, labels, amount]);
  }

  take(): Sample[] {
    const samples = [...this.#samples.values()];
    this.#samples.clear();
    return samples;
  }
}
