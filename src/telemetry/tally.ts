import type { MetricName, Sample } from "./catalog.ts";

/** Counts events until they are reported to the process that serves `/metrics`. */
export class Tally {
  readonly #samples = new Map<string, Sample>();

  add(name: MetricName, ...labels: string[]): void {
    const key = `${name} ${labels}`;
    const sample = this.#samples.get(key);
    if (sample) sample[2]++;
    else this.#samples.set(key, [name, labels, 1]);
  }

  take(): Sample[] {
    const samples = [...this.#samples.values()];
    this.#samples.clear();
    return samples;
  }
}
