import { selfSignedKeyPair } from "../certificates/self-signed.ts";
import { DirectorySource } from "../sources/directory/source.ts";
import { DnsLoader } from "../sources/dns.ts";
import { Store } from "../sources/store.ts";
import { createLogger, type Logger } from "../telemetry/log.ts";
import { Translator } from "../translate/translator.ts";
import { DiagnosticLog } from "./diagnostic-log.ts";
import type { Environment } from "./environment.ts";
import { reconcile } from "./reconciler.ts";
import type { ControllerSettings } from "./settings.ts";
import { TableServer } from "./table-server.ts";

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
    const { socket, translate, dnsServers } = this.#settings;
    const store = new Store();
    store.loadOnDemand("DnsAnswer", new DnsLoader(store, dnsServers));
    const environment = await this.#openEnvironment(store);
    this.#environment = environment;

    const translator = new Translator(
      store,
      { ...translate, selfSigned: await selfSignedKeyPair() },
      environment.tenureOf,
    );
    const server = new TableServer(translator.table);
    await server.listen(socket);
    this.#server = server;

    await environment.load();
    const diagnostics = new DiagnosticLog(this.#log, (key) => environment.placeOf?.(key));
    await reconcile(store, translator, [{ follow: ({ delta }) => server.publish(delta) }, environment, diagnostics]);
    server.open();
    this.#log.info({ hosts: translator.table.hosts.size, pools: translator.table.pools.size }, "the table is complete");
    environment.begin?.();
  }

  async stop(): Promise<void> {
    this.#server?.close();
    await this.#environment?.stop?.();
  }

  async #openEnvironment(store: Store): Promise<Environment> {
    const { directory } = this.#settings;
    if (directory === undefined) {
      // Loaded here, because the Kubernetes client costs a second and some 80 MiB.
      const { Cluster } = await import("./cluster/cluster.ts");
      return new Cluster(this.#settings, store, this.#log);
    }
    const source = new DirectorySource(directory, store, this.#log);
    return { load: () => source.start(), placeOf: (key) => source.files.entryOf(key), follow() {} };
  }
}
