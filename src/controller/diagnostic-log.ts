import { describe } from "../api/diagnostic.ts";
import { parseKey } from "../api/objects.ts";
import { logDiagnostic, type Place } from "../sources/place.ts";
import type { Logger } from "../telemetry/log.ts";
import type { Translation } from "../translate/translator.ts";

/** Logs each diagnostic once, when it appears. */
export class DiagnosticLog {
  readonly #log: Logger;
  readonly #placeOf: (key: string) => Place | undefined;
  readonly #logged = new Map<string, string[]>();

  constructor(log: Logger, placeOf: (key: string) => Place | undefined) {
    this.#log = log;
    this.#placeOf = placeOf;
  }

  follow({ reports, problem }: Translation): void {
    if (problem) this.#log.error(problem);
    for (const [key, report] of reports) {
      const diagnostics = report?.diagnostics ?? [];
      for (const diagnostic of diagnostics) {
        const place = this.#placeOf(key);
        // A file's own faults were logged when it was read.
        if (
          (place && report?.object.faults?.includes(diagnostic)) ||
          this.#logged.get(key)?.includes(describe(diagnostic))
        )
          continue;
        logDiagnostic(this.#log, place, parseKey(key), diagnostic);
      }
      if (diagnostics.length > 0) this.#logged.set(key, diagnostics.map(describe));
      else this.#logged.delete(key);
    }
  }
}
