import { isDeepStrictEqual } from "node:util";
import { type Identity, isRoutingKind, keyOf, type ObjectReader, parseKey } from "../api/objects.ts";
import { applyDelta, type Delta, type Entries } from "../table/delta.ts";
import { emptyTable, FALLBACK_KEY_PAIR, type Table } from "../table/table.ts";
import { isServed } from "./classes.ts";
import { Draft, Reading } from "./draft.ts";
import { type FallbackCertificate, fallbackCertificate } from "./fallback-certificate.ts";
import { type HostChange, Hosts, type TenureLookup } from "./hosts.ts";
import { type Intent, type Subject, translateObject } from "./intent.ts";
import type { TranslateOptions } from "./options.ts";
import type { Tenure } from "./ownership.ts";
import { translatePool } from "./pools.ts";
import { type Report, reportOn } from "./report.ts";
import { Usage } from "./usage.ts";

export interface Translation {
  delta: Delta;
  /** By object key; undefined for an object that is no longer ours. */
  reports: Map<string, Report | undefined>;
  /** Keys that have gained their first reader (true) or lost their last. */
  demand: Map<string, boolean>;
  /** By host: the tenure to keep, or undefined where the host is not contested. */
  tenures: Map<string, Tenure | undefined>;
  /** For the operator: a fault that belongs to no object. */
  problem: string | undefined;
}

/** Stands among the changed keys for a host whose recorded tenure has changed. */
export const tenureKey = (host: string): string => `Tenure//${host}`;

/**
 * Turns objects into the table, redoing only what a change touches: first the objects that read the
 * changed keys, then their hosts, then the pools and secrets that those hosts need. It does no I/O.
 */
export class Translator {
  readonly table: Table = emptyTable();
  readonly #objects: ObjectReader;
  readonly #options: TranslateOptions;
  readonly #intents = new Map<string, Intent>();
  readonly #hosts: Hosts;
  readonly #objectReads = new Usage();
  readonly #poolReads = new Usage();
  readonly #poolUse = new Usage();
  readonly #secretUse = new Usage();
  /** Objects that wait for something to be fetched. Until it is, their last translation stands. */
  readonly #waiting = new Set<string>([FALLBACK_KEY_PAIR]);

  /** The keys of the operator's ConfigMaps, and those of them that have not been looked for yet. */
  readonly #configMaps: string[];
  readonly #unread: string[];

  /** Without `tenureOf`, hosts go by the age of objects alone. */
  constructor(objects: ObjectReader, options: TranslateOptions, tenureOf: TenureLookup = () => undefined) {
    this.#objects = objects;
    this.#options = options;
    this.#hosts = new Hosts(options, tenureOf);
    this.#unread = [options.nginx.configMap, options.nginx.tcpServices].flatMap((identity) =>
      identity ? keyOf(identity) : [],
    );
    this.#configMaps = [...this.#unread];
  }

  get complete(): boolean {
    return this.#waiting.size === 0;
  }

  update(changed: Iterable<string>): Translation {
    const objects = new Set<string>(this.#unread.splice(0));
    const pools = new Set<string>();
    for (const key of changed) {
      const { kind, name } = parseKey(key);
      if (isRoutingKind(kind)) objects.add(key);
      if (key === tenureKey(name)) this.#hosts.touch(name);
      for (const reader of this.#objectReads.usersOf(key)) objects.add(reader);
      for (const reader of this.#poolReads.usersOf(key)) pools.add(reader);
    }

    const fallback =
      objects.delete(FALLBACK_KEY_PAIR) || this.#waiting.has(FALLBACK_KEY_PAIR) ? this.#translateFallback() : undefined;
    const reported = new Set([...objects].filter((key) => this.#translateObject(key)));
    const changes = this.#hosts.reassemble();
    for (const { name, before, after } of changes) {
      const needs = after?.needs ?? [];
      this.#poolUse.set(
        name,
        needs.flatMap(({ pools }) => [...pools]),
      );
      this.#secretUse.set(
        name,
        needs.flatMap(({ secrets }) => [...secrets.keys()]),
      );
      for (const outcome of [before, after]) for (const key of outcome?.diagnostics.keys() ?? []) reported.add(key);
    }

    const delta: Delta = {
      hosts: changedEntries(
        this.table.hosts,
        changes.map(({ name, after }) => [name, after?.host ?? null]),
      ),
      pools: changedEntries(this.table.pools, this.#translatePools(pools)),
      secrets: this.#secretEntries(changes),
      listeners: this.#listenerEntries(),
    };
    if (fallback?.keyPair) delta.secrets.push([FALLBACK_KEY_PAIR, fallback.keyPair]);
    applyDelta(this.table, delta);
    return {
      delta,
      reports: new Map([...reported].map((key) => [key, this.#report(key)])),
      demand: this.#objectReads.takeChanges(),
      tenures: new Map(changes.map(({ name, after }) => [name, after?.contested ? after.tenure : undefined])),
      problem: fallback?.problem,
    };
  }

  /** Returns whether there is anything to report. */
  #translateObject(key: string): boolean {
    const identity = parseKey(key) as Identity<Subject["kind"]>;
    const before = this.#intents.get(key);
    const draft = new Draft(this.#objects, this.#options, identity.namespace, before?.keyPairs);
    // A ConfigMap is fetched only while something reads it.
    const object =
      identity.kind === "ConfigMap"
        ? draft.read(identity.kind, identity.namespace, identity.name)
        : this.#objects.get(identity);
    const intent =
      object && (object.kind === "ConfigMap" || isServed(object, draft)) ? translateObject(object, draft) : undefined;
    if (!this.#conclude(key, draft)) return false;
    this.#hosts.replaceClaims(before?.claims ?? [], intent?.claims ?? []);
    if (intent) this.#intents.set(key, intent);
    else this.#intents.delete(key);
    return before !== undefined || intent !== undefined;
  }

  #translateFallback(): FallbackCertificate | undefined {
    const reading = new Reading(this.#objects, this.#options);
    const fallback = fallbackCertificate(reading);
    return this.#conclude(FALLBACK_KEY_PAIR, reading) ? fallback : undefined;
  }

  /** Notes what `reader` has read, and returns whether all of it was at hand. */
  #conclude(reader: string, reading: Reading): boolean {
    const { dependencies, incomplete } = reading;
    this.#objectReads.set(reader, dependencies);
    if (incomplete) this.#waiting.add(reader);
    else this.#waiting.delete(reader);
    return !incomplete;
  }

  #translatePools(changed: Set<string>): Delta["pools"] {
    return [...changed.union(this.#poolUse.takeChanges())].flatMap((key): Delta["pools"] => {
      const reading = new Reading(this.#objects, this.#options);
      const pool = this.#poolUse.usersOf(key).size > 0 ? translatePool(key, reading) : null;
      this.#poolReads.set(key, reading.dependencies);
      this.#poolReads.takeChanges();
      return reading.incomplete && this.table.pools.has(key) ? [] : [[key, pool]];
    });
  }

  #secretEntries(changes: HostChange[]): Delta["secrets"] {
    const offered = new Map(changes.flatMap(({ after }) => after?.needs.flatMap(({ secrets }) => [...secrets]) ?? []));
    return [...this.#secretUse.takeChanges()].map(([key, used]) => [key, (used && offered.get(key)) || null]);
  }

  #listenerEntries(): Delta["listeners"] {
    const wanted = new Map(this.#configMaps.flatMap((key) => [...(this.#intents.get(key)?.listeners ?? [])]));
    const names = new Set([...wanted.keys(), ...this.table.listeners.keys()]);
    return changedEntries(
      this.table.listeners,
      [...names].map((name) => [name, wanted.get(name) ?? null]),
    );
  }

  #report(key: string): Report | undefined {
    const intent = this.#intents.get(key);
    return intent && reportOn(intent, (host) => this.#hosts.outcomeOf(host));
  }
}

function changedEntries<Value>(current: Map<string, Value>, entries: Entries<Value>): Entries<Value> {
  return entries.filter(([key, value]) => !isDeepStrictEqual(value, current.get(key) ?? null));
}
