import { type Diagnostic, fieldName } from "../api/diagnostic.ts";
import { keyOf } from "../api/objects.ts";
import { readFlags } from "../flags/flag.ts";
import { translateFlags, translateOptions } from "../flags/translate.ts";
import { combinePlugins, type Plugins } from "../plugins/load.ts";
import type { Plugin } from "../plugins/plugin.ts";
import { explain } from "../proxy/router/explain.ts";
import { parseProbe } from "../proxy/router/probe.ts";
import { FileSet } from "../sources/directory/file-set.ts";
import { type Entry, entriesOf } from "../sources/directory/manifest.ts";
import { Store } from "../sources/store.ts";
import type { TranslateOptions } from "../translate/options.ts";
import { type Translation, Translator } from "../translate/translator.ts";
import type { Manifest, Problem, RequestOutline, RuleChoice } from "./types.ts";

const FILE = "objects";

/** A program's objects, and the table that they make. */
export class ObjectSet {
  readonly store = new Store();
  readonly translator: Translator;
  readonly plugins: Plugins;
  readonly #files = new FileSet(this.store);
  readonly #diagnostics = new Map<string, Diagnostic[]>();
  #entries: Entry[] = [];

  constructor(plugins: Plugin[] = [], more: Partial<TranslateOptions> = {}) {
    this.plugins = combinePlugins(plugins.map((plugin, index) => [`plugins[${index}]`, plugin]));
    const options = translateOptions(readFlags(translateFlags, {}, {}), ".");
    this.translator = new Translator(this.store, {
      ...options,
      allowExternalName: true,
      acme: "nothing",
      plugins: this.plugins,
      ...more,
    });
  }

  replace(objects: Manifest[]): void {
    // A copy, so that the caller's later changes to its objects do nothing.
    this.#entries = entriesOf(JSON.parse(JSON.stringify(objects)), [], { file: FILE, lineOf: () => 0 });
    this.#files.setFile(FILE, this.#entries);
    this.#files.commit();
  }

  follow({ reports }: Translation): void {
    for (const [key, report] of reports) {
      if (report) this.#diagnostics.set(key, report.diagnostics);
      else this.#diagnostics.delete(key);
    }
  }

  problems(): Problem[] {
    const all = this.#entries.flatMap(({ identity, faults }) =>
      [...faults, ...((identity && this.#diagnostics.get(keyOf(identity))) ?? [])].map(
        ({ severity, path, message }) => ({
          object: identity
            ? `${identity.kind} ${identity.namespace}/${identity.name}`
            : "an object without a valid name",
          severity,
          field: fieldName(path),
          message,
        }),
      ),
    );
    return [...new Map(all.map((problem) => [JSON.stringify(problem), problem])).values()];
  }

  whichRule({ url, method, headers = {}, clientAddress: client }: RequestOutline): RuleChoice {
    const probe = parseProbe({ url, method, client, headers: Object.entries(headers).map((pair) => pair.join(": ")) });
    if (typeof probe === "string") throw new TypeError(probe);
    const { outcome, winner } = explain({ table: this.translator.table, plugins: this.plugins }, probe, () => false);
    return { rule: winner?.rule, outcome, backends: winner?.backends.map(({ backend }) => backend) ?? [] };
  }
}
