import { DnsLoader } from "../sources/dns.ts";
import { Store } from "../sources/store.ts";
import { applyEntries } from "../table/delta.ts";
import type { Table } from "../table/table.ts";
import { createPlainLogger } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";
import type { Report } from "../translate/report.ts";
import type { Translation } from "../translate/translator.ts";
import { Translator } from "../translate/translator.ts";
import { LiveChallenges } from "./live-challenges.ts";
import { openEnvironment } from "./open-environment.ts";
import { reconcile } from "./reconciler.ts";
import type { ControllerSettings } from "./settings.ts";

interface Outcome {
  table: Table;
  reports: Map<string, Report>;
}

/** What a controller with these settings would make of its objects. It only reads, and gives up at a cluster's first error. */
export function translateOnce(settings: ControllerSettings): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    const log = createPlainLogger((message) => {
      if (settings.directory === undefined) reject(new OperatorError(message));
      else console.error(message);
    });
    const store = new Store();
    store.loadOnDemand("DnsAnswer", new DnsLoader(store, settings.dnsServers));
    const load = async (): Promise<Outcome> => {
      const environment = await openEnvironment({ ...settings, acme: undefined }, store, log);
      const translator = new Translator(store, settings.translate, environment.tenureOf);
      await environment.load(new LiveChallenges(async () => {}));
      const reports = new Map<string, Report>();
      const follow = (translation: Translation): void =>
        applyEntries(
          reports,
          [...translation.reports].map(([key, report]) => [key, report ?? null]),
        );
      await reconcile(store, translator, [{ follow }]);
      return { table: translator.table, reports };
    };
    load().then(resolve, reject);
  });
}
