import { DnsLoader } from "../sources/dns.ts";
import { Store } from "../sources/store.ts";
import type { Table } from "../table/table.ts";
import { createPlainLogger } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";
import { Translator } from "../translate/translator.ts";
import { LiveChallenges } from "./live-challenges.ts";
import { openEnvironment } from "./open-environment.ts";
import { reconcile } from "./reconciler.ts";
import type { ControllerSettings } from "./settings.ts";

/** The table that a controller with these settings would send. It only reads, and gives up at a cluster's first error. */
export function loadTable(settings: ControllerSettings): Promise<Table> {
  return new Promise((resolve, reject) => {
    const log = createPlainLogger((message) => {
      if (settings.directory === undefined) reject(new OperatorError(message));
      else console.error(message);
    });
    const store = new Store();
    store.loadOnDemand("DnsAnswer", new DnsLoader(store, settings.dnsServers));
    const load = async (): Promise<Table> => {
      const environment = await openEnvironment({ ...settings, acme: undefined }, store, log);
      const translator = new Translator(store, settings.translate, environment.tenureOf);
      await environment.load(new LiveChallenges(async () => {}));
      await reconcile(store, translator, []);
      return translator.table;
    };
    load().then(resolve, reject);
  });
}
