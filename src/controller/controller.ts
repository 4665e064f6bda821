import { selfSignedKeyPair } from "../certificates/self-signed.ts";
import { DnsLoader } from "../sources/dns.ts";
import { Store } from "../sources/store.ts";
import { createLogger, type Logger, messageOf } from "../telemetry/log.ts";
import { Translator } from "../translate/translator.ts";
import { DiagnosticLog } from "./diagnostic-log.ts";
import type { Environment } from "./environment.ts";
import { LiveChallenges } from "./live-challenges.ts";
import { openEnvironment } from "./open-environment.ts";
import { reconcile } from "./reconciler.ts";
import type { ControllerSettings } from "./settings.ts";
import { TableServer } from "./table-server.ts";
import { Vitals } from "./vitals.ts";

/** Joins a source of objects to the data plane's socket. */
export class Controller {
  readonly #settings: ControllerSettings;
  readonly #log: Logger;
  #environment: Environment | undefined;
  #server: TableServer | undefined;

  constructor(settings: ControllerSettings) {
    this.#settings = settings;
    this.#log = createLogger("controller", settings.logLevel);
  }

  async start(): Promise<void> {
    const { socket, translate, dnsServers, acme } = this.#settings;
    const store = new Store();
    store.loadOnDemand("DnsAnswer", new DnsLoader(store, dnsServers));
    const environment = await openEnvironment(this.#settings, store, this.#log);
    this.#environment = environment;

    const translator = new Translator(
      store,
      { ...translate, selfSigned: await selfSignedKeyPair() },
      environment.tenureOf,
    );
    const vitals = new Vitals();
    const server = new TableServer(translator.table, {
      samples: () => vitals.samples(),
      overview: () => vitals.overview(),
      edit: async (edit) =>
        environment.edit?.(edit).catch((error) => ({ status: 500, messages: [messageOf(error)] })) ?? {
          status: 403,
          messages: ["the controller needs --dir and --admin-token"],
        },
      use: (targets) => environment.onUse?.(targets),
    });
    const live = new LiveChallenges(() => server.sync());
    // Loaded here, so that ACME costs nothing while it is off.
    const issuer = acme && (await import("./acme.ts")).createIssuer(acme, environment, live, this.#log, vitals.tally);
    await server.listen(socket);
    this.#server = server;

    await environment.load(live);
    const diagnostics = new DiagnosticLog(this.#log, (key) => environment.placeOf?.(key));
    await reconcile(store, translator, [server, live, environment, diagnostics, vitals, ...(issuer ? [issuer] : [])]);
    server.open();
    this.#log.info({ hosts: translator.table.hosts.size, pools: translator.table.pools.size }, "the table is complete");
    environment.begin((leading) => {
      vitals.leading = leading;
      issuer?.setLeading(leading);
    });
  }

  async stop(): Promise<void> {
    this.#server?.close();
    await this.#environment?.stop?.();
  }
}
