import { fieldName, isError } from "../api/diagnostic.ts";
import { parseKey } from "../api/objects.ts";
import type { Overview } from "../table/protocol.ts";
import type { Sample } from "../telemetry/catalog.ts";
import { Tally } from "../telemetry/tally.ts";
import type { Report } from "../translate/report.ts";
import type { Translation } from "../translate/translator.ts";

/** What the controller has to show on the data plane's admin port. */
export class Vitals {
  readonly tally = new Tally();
  leading = false;
  readonly #reports = new Map<string, Report>();

  follow({ reports }: Translation, seconds: number): void {
    this.tally.add("lintel_reconciles_total");
    this.tally.increase("lintel_reconcile_seconds_total", seconds);
    for (const [key, report] of reports) {
      if (report) this.#reports.set(key, report);
      else this.#reports.delete(key);
    }
  }

  samples(): Sample[] {
    const samples = this.tally.take();
    samples.push(["lintel_leader", [], Number(this.leading)]);
    for (const result of ["issued", "failed"]) samples.push(["lintel_acme_orders_total", [result], 0]);
    const counts = new Map<string, number>();
    for (const [key, { accepted, diagnostics, certificates }] of this.#reports) {
      const { kind, namespace } = parseKey(key);
      const state = accepted ? (diagnostics.some(isError) ? "partial" : "accepted") : "rejected";
      counts.set(`${kind} ${state}`, (counts.get(`${kind} ${state}`) ?? 0) + 1);
      for (const { secretName, notBefore, notAfter } of certificates) {
        samples.push(["lintel_certificate_expiry_timestamp_seconds", [namespace, secretName], notAfter / 1000]);
        samples.push(["lintel_certificate_start_timestamp_seconds", [namespace, secretName], notBefore / 1000]);
      }
    }
    for (const kind of ["Ingress", "Route"]) {
      for (const state of ["accepted", "partial", "rejected"])
        samples.push(["lintel_objects", [kind, state], counts.get(`${kind} ${state}`) ?? 0]);
    }
    return samples;
  }

  overview(): Overview {
    const reports = [...this.#reports].map(([key, report]) => ({ ...parseKey(key), ...report }));
    return {
      diagnostics: reports.flatMap(({ kind, namespace, name, diagnostics }) =>
        diagnostics.map(({ severity, path, reason, message }) => ({
          kind,
          namespace,
          name,
          severity,
          field: fieldName(path),
          reason,
          message,
        })),
      ),
      certificates: reports.flatMap(({ namespace, certificates }) =>
        certificates.map(({ host, secretName, issuer, notAfter }) => ({
          host,
          namespace,
          secretName,
          issuer,
          notAfter: new Date(notAfter).toISOString(),
        })),
      ),
    };
  }
}
