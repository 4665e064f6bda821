import { decode } from "../../src/api/decode.ts";
import { describe } from "../../src/api/diagnostic.ts";
import { keyOf } from "../../src/api/objects.ts";
import { NO_PLUGINS } from "../../src/plugins/load.ts";
import { Router } from "../../src/proxy/router/router.ts";
import { Store } from "../../src/sources/store.ts";
import { applyDelta } from "../../src/table/delta.ts";
import { emptyTable } from "../../src/table/table.ts";
import { Translator } from "../../src/translate/translator.ts";

const CLUSTER_OPTIONS = {
  classes: ["lintel"],
  classless: true,
  everyClass: false,
  mergeHosts: false,
  allowExternalName: false,
  allowLocalBackends: false,
  environment: {},
  staticRoots: [],
  nginx: { classes: [] },
  plugins: NO_PLUGINS,
};

export const keyOfManifest = ({ kind, metadata }) =>
  keyOf({ kind, namespace: kind === "IngressClass" ? "" : (metadata.namespace ?? "default"), name: metadata.name });

/** The controller's pure part and the data plane's router, joined by deltas alone, with no process or socket. */
export class Offline {
  store = new Store();
  table = emptyTable();
  router = new Router((rule) => ({ rule }));
  reports = new Map();

  constructor(options = {}, tenureOf = undefined) {
    this.translator = new Translator(this.store, { ...CLUSTER_OPTIONS, ...options }, tenureOf);
  }

  put(manifest) {
    const { object, faults } = decode(manifest.kind, JSON.parse(JSON.stringify(manifest)), "file");
    if (!object) throw new Error(faults.map(describe).join("\n"));
    this.store.put(object);
  }

  apply(...manifests) {
    for (const manifest of manifests.flat(2)) this.put(manifest);
    return this.settle();
  }

  settle() {
    this.last = this.translator.update(this.store.takeChanges());
    applyDelta(this.table, this.last.delta);
    this.router.apply(this.last.delta.hosts);
    for (const [key, report] of this.last.reports) {
      if (report) this.reports.set(key, report);
      else this.reports.delete(key);
    }
    return this;
  }

  /** `namespace/name` of the object whose rule takes `host/path`. */
  takerOf(address) {
    const [host, ...segments] = address.split("/");
    const origin = this.router.find({
      host,
      path: `/${segments.join("/")}`,
      listener: "http",
      method: "GET",
      headers: [],
      query: "",
    })?.rule.origin;
    return origin && `${origin.namespace}/${origin.name}`;
  }

  said = (key) => this.reports.get(key).diagnostics.map(describe);
}
